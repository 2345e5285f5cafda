"""Taking checkpoints, and resuming from them."""
