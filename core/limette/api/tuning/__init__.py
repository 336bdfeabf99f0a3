"""From labels to tuned rules: `scoring` compares a goal with labels, and `fitting` searches its parameters."""
