"""A goal as it is compiled, and its run within limits, here or on workers."""
