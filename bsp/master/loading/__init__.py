"""From a graph, in memory or in a file, to partitions on the workers."""
