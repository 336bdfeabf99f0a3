"""Whole-process benchmarks, each beside a peer in the same run, with answers compared."""
