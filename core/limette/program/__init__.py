"""A loaded program: its modules, predicates, tables and settings, and how its rules become procedures."""
