"""A timeline over large tables as independent *parts*: the same query on the rows of some keys, or of some time.

`choice` finds out whether that is safe and worth it, and `job` runs the parts. docs/internals/partitions.md has more.
"""
