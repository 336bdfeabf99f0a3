"""Results that outlive backtracking: timeline tables, windows and memo tables."""
