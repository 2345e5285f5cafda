"""Python's own functions and containers, written in the compiled subset so that they mean the same.

These functions are compiled along with the user's code, and never run as Python. A `raise` here makes the
kernel give up. `@replaces(f)` registers a function as what compiled code calls in place of `f`.
"""
