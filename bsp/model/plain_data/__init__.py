"""Plain data as Python objects: which types count, and how an item is copied, summed and compared."""
