"""Finding the folder and the folds together, frame by frame, within a budget of work."""
