"""Inputs are held in memory. Refuse one that would not fit, before the machine starts to swap."""

import os

from lsdq.errors import InputError

MEMORY_SHARE = 0.5
# A value as the file stores it and as a float64, which are both held while it is converted.
BYTES_PER_VALUE = 16


def memory_limit() -> float:
    """The bytes that reading one file may take."""
    try:
        return MEMORY_SHARE * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return float("inf")


def check_fits(needed_bytes: float, remedy: str = "cut it into shorter files") -> None:
    if needed_bytes > memory_limit():
        needed, limit = f"{needed_bytes / 1e9:.3g}", f"{memory_limit() / 1e9:.3g}"
        excess = "more memory than the limit of" if needed == limit else f"{needed} GB of memory, and the limit is"
        raise InputError(f"reading it would take {excess} {limit} GB ({MEMORY_SHARE:.0%} of this machine's); {remedy}")
