"""Python's own functions and containers, written in the compiled subset so that they mean the same.

None of this is ever called as Python. A `raise` here ends the kernel, and the interpreter takes over.
"""
