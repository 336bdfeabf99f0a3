"""Texts and packed files into a program, and back: reading, checking, editing and listing."""
