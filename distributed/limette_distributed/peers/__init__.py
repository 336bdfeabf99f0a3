"""What processes do for each other: loans and memo tables."""
