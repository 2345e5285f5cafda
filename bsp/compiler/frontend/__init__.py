"""From a Python function to blocks of calls: its bytecode is read, and its globals become constants."""
