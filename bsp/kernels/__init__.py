"""The engine's compiled code, in `native`, and the Python that builds it and calls it."""
