"""What every layer builds on: intervals, error terms, text files and flat data."""
