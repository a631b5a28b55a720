"""Finding the folds under a given folder: a Kalman filter, the M-algorithm, and a bank of the two."""
