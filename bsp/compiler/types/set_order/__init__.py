"""Finds code whose result may depend on the order of a set, which is not the same in both tiers.

It reads the user's functions once their types are known. It only decides on a warning, never on a result.
"""
