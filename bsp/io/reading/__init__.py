"""What the formats share: from files to bytes, to lines, to cells, to columns."""
