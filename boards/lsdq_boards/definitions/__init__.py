"""One module for each board, named as on the command line, each with a `BOARD`."""
