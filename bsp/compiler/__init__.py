"""Compiles a subset of Python to machine code, and caches it. It knows nothing of Pregel.

The modules directly in this package need no Numba, except `pipeline`. So a hit in the cache starts quickly.
"""
