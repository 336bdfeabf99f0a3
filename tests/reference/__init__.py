"""A naive evaluator that shares no code with the engine, and random programs to compare the two on."""
