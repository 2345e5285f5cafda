"""The source of the kernels: Python in the compiled subset, which never runs as Python.

Each kernel takes one frame, whose fields `kernels/frames.py` explains. A function marked `by_type` runs at
compile time on the types of its arguments, and returns the implementation to compile. This package needs
Numba, so it is imported only when the cache misses.
"""
