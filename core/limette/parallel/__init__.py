"""A query as a job for workers. This is the core's side of `scheduling`, and knows nothing of Ray."""
