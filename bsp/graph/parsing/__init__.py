"""From the lines of a table to typed columns of ids, weights and values."""
