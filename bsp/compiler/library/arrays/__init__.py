"""NumPy's arrays and scalars. Importing `methods` registers all of it.

`memory`, `dtypes`, `loops` and `item_functions` emit LLVM instructions, and the other modules are written in
the compiled subset on top of them. Every result's dtype is asked of NumPy itself during compilation.
"""
