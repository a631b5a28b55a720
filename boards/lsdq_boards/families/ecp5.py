"""Lattice ECP5. nextpnr times all of it, multipliers included."""

from amaranth.build import Platform

from lsdq_boards.families.family import Family


class Ecp5(Family):
    suffix = ".bit"
    resources = {"logic": ("TRELLIS_COMB",), "multipliers": ("MULT18X18D",), "memories": ("DP16KD",)}  # noqa: RUF012
    # The 12F shares the 25F's die, and nextpnr offers all of that.
    ratings = {"LFE5U-12F": {"logic": 12144, "memories": 32}}  # noqa: RUF012

    def synthesis_options(self, platform: Platform) -> dict[str, str]:
        return {"script_after_read": 'setattr -set ram_style "distributed" a:small'}
