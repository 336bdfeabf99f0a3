"""Sharing one search between machines."""
