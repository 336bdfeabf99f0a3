"""Facts as columns, with their indexes."""
