"""A loaded program: its modules, predicates and tables, and how they get there."""
