"""Figures. They use matplotlib's object API, so they need no screen and leave pyplot's state alone."""
