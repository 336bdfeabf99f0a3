"""Recursion through time, solved in the order of time. Read `passes.pyx` first, for the idea, and then `parts.pxd`."""
