"""Files: reading bytes and lines, and writing tables. Graphs and MapReduce share it."""
