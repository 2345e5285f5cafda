"""The columns that edges have besides their ends and weights, from the input to the fields of a program."""
