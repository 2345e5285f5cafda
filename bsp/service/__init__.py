"""The commands that a master gives, and what a worker does for each.

This is apart from the `workers` package, as a run with `workers=0` serves its commands in the calling
process.
"""
