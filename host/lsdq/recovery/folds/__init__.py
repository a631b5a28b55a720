"""Finding the folds of one rail, and proving them right."""
