"""How messages wait, and how they get from a sender's partition to a recipient's inbox."""
