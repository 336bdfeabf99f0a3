"""One machine at work on one query: its events, its queue and its limits."""
