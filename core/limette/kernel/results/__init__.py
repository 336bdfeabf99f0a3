"""Answers on their way out: as columns, and as lines of text."""
