"""Tables of results or edges, written as files or handed to Arrow and pandas."""
