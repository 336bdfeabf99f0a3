"""The abstract machine, its code, and the queue elements that can leave it."""
