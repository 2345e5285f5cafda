"""A partition's graph as arrays, and the sorts and indexes that build them."""
