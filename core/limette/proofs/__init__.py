"""Explanations: the proof of an answer, and why a goal falls short. The machine does all the deriving."""
