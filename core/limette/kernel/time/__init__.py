"""Timelines, and the temporal operators on them."""
