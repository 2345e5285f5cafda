"""The source of the kernels: Python in the compiled subset, which never runs as Python.

Each kernel takes one frame, whose fields `kernels/frames.py` lists. This package needs Numba, so it is imported
only when the cache misses.
"""
