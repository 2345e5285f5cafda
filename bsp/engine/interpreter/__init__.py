"""The interpreted tier, which runs `compute` as plain Python."""
