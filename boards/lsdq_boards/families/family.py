"""What the build asks of an FPGA family."""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, ClassVar, NamedTuple

from amaranth import Elaboratable
from amaranth.build import Platform
from amaranth.build.run import BuildPlan

from lsdq_boards.timing.netlist import Cell

# Charged for a multiplier block that nextpnr does not time, in nanoseconds. The slowest path through an iCE40
# UltraPlus block in IceStorm's timing data takes 11.3. The open Gowin data has no figure; an ECP5 block takes 3.9.
MULTIPLIER_DELAY = 12.0

ROUTED_NETLIST = "top.routed.json"


class Commands(NamedTuple):
    synthesise: list[str]
    route: list[str]
    pack: list[str]


class Family:
    """The defaults suit a family that Amaranth's own recipe builds and nextpnr times in full."""

    suffix: ClassVar[str]
    # Our name for each resource, and the kinds in nextpnr's report that draw on it. The first gives the supply.
    resources: ClassVar[Mapping[str, tuple[str, ...]]]
    # For a chip that its maker rates for less than nextpnr offers, how much of each resource.
    ratings: ClassVar[Mapping[str, Mapping[str, int]]] = {}
    # A file in this package that rewrites the cells that nextpnr mishandles.
    techmap: ClassVar[str | None] = None

    def chip(self, platform: Platform) -> str:
        return platform.device

    def synthesis_options(self, platform: Platform) -> dict[str, str]:
        """Overrides for Amaranth's Yosys script."""
        return {}

    def plan(self, platform: Platform, design: Elaboratable) -> BuildPlan:
        script = []
        if self.techmap:
            # Under a name that ends in .v, Amaranth would read it as part of the design.
            platform.add_file("top.techmap", files(__package__).joinpath(self.techmap).read_text())
            script = ["techmap -map top.techmap", "opt_clean"]
        return platform.prepare(
            design,
            emit_src=False,
            script_after_synth="; ".join([*script, "write_json top.json"]),
            **self.synthesis_options(platform),
        )

    def commands(self, platform: Platform, plan: BuildPlan) -> Commands:
        return Commands(*json.loads(plan.files["build_top.json"])["commands"])

    def mend(self, routed_cells: Mapping[str, Any]) -> None:
        """Correct known faults of nextpnr in the routed netlist."""

    def complete(self, cell: Cell) -> None:
        """Supply the delays of `cell` that nextpnr lacks or makes up."""
