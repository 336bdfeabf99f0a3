"""The worker actor, which holds a partition of each job's queue."""
