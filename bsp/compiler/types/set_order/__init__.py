"""Finds code whose result may depend on the order of a set, which compiled code does not share with Python.

It reads the user's functions once their types are known. It only decides on a warning, never on a result.
"""
