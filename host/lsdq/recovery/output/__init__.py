"""Putting the folds back: the gaps, the low-pass and the stated error."""
