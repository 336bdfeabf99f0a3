"""The predicates that the kernel implements itself. Importing a module registers its primitives."""
