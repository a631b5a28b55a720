"""Characterise the converter: SNDR against amplitude, oversampling and chirp, through the bit-exact model."""

__all__: list[str] = []
