"""Lists, tuples, dicts and sets, and the storage under them."""
