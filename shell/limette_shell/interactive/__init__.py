"""The shell. `limette run` imports none of it."""
