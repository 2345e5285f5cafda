"""Reading one graph in splits, each on its own worker."""
