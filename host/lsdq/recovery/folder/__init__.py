"""Finding the folder, given the folds: roughly to decode with, and finely to subtract."""
