"""The Python API: the engine, the questions that it is asked, and following a stream."""
