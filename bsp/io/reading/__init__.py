"""Reading for graphs and MapReduce: from paths to files, to decompressed bytes, to lines of UTF-8."""
