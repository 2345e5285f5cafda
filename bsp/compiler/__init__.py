"""Compiles a subset of Python to machine code, and caches it. docs/compiler.md describes the stages.

The unit of compilation is a kernel: a function that the caller supplies, whose one argument is a frame (see
`frame`), together with all the code that it calls, the user's included.

Of the modules directly in this package, only `pipeline` and `dump` import Numba. So a process that finds its
kernels in the cache starts quickly.
"""
