"""Experiments that end in tables and figures: the paper's, and the converter's characterisation."""

__all__: list[str] = []
