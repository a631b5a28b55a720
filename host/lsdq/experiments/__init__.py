"""Experiments that end in tables and figures: the paper's, the sweeps, and the design of a converter."""

__all__: list[str] = []
