"""Strings and bytes that are made at run time.

A literal stays a constant. Where it meets one of these, or one of its methods is called, it is laid out in
the object file as one of them, so the code here is compiled once for all strings.
"""
