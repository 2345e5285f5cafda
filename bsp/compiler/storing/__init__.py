"""Plain data that outlasts a kernel's call: inferring its shape, and serialising it in compiled code.

`model/shapes/encoding.py` describes the words of an item.
"""
