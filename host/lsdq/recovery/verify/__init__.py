"""Testing the folds, and naming the cause of what fails."""
