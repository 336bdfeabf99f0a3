"""Limette: a reasoning engine for facts that hold for a while and to a degree."""
