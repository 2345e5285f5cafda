"""The master: the superstep loop, recovery, checkpoints, loading a graph and collecting the result."""
