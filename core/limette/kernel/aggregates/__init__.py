"""Statistics of the samples in a sliding window. Read `samples` first."""
