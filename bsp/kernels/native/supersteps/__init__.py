"""The superstep kernel, which runs one superstep after another without returning to Python."""
