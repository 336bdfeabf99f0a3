"""Block scans: what follows a call of many rows, run for a block of them at a time."""
