"""The user's process: it hands a job to the pool, and takes its results."""
