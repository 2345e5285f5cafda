"""How plain data is laid out in a compiled run.

A declaration such as `list` or `object` does not say what a program really stores. A *shape* does. The
compiler infers one from the input and from all that the code may store, and items are serialised by it.
"""
