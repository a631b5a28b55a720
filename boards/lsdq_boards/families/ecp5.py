"""Lattice ECP5. nextpnr times all of it, multipliers included."""

from lsdq_boards.families.family import Family


class Ecp5(Family):
    suffix = ".bit"
    resources = {"logic": ("TRELLIS_COMB",), "multipliers": ("MULT18X18D",), "memories": ("DP16KD",)}  # noqa: RUF012
