"""Gowin LittleBee. nextpnr ignores any path through a multiplier, a small LUT or a memory's second address."""

from collections.abc import Mapping
from typing import Any

from amaranth.build import Platform
from amaranth.build.run import BuildPlan

from lsdq_boards.families.family import MULTIPLIER_DELAY, ROUTED_NETLIST, Commands, Family
from lsdq_boards.timing.netlist import Cell

# The slowest of their kind in Apicula's data for the C6/I5 grade, in nanoseconds.
_LUT_DELAY = 1.1
_MEMORY_SETUP = 0.36

# A 36-bit multiplier is four 18-bit ones and an adder.
_MULTIPLIERS = {"MULT9X9": MULTIPLIER_DELAY, "MULT18X18": MULTIPLIER_DELAY, "MULT36X36": 2 * MULTIPLIER_DELAY}

_CARRY_FROM_INPUT = f"{0x000A:016b}"


class Gowin(Family):
    suffix = ".fs"
    resources = {"logic": ("LUT4", "ALU"), "multipliers": ("MULT18X18",), "memories": ("BSRAM",)}  # noqa: RUF012
    techmap = "gowin_map.v"

    def chip(self, platform: Platform) -> str:
        return platform.family

    def synthesis_options(self, platform: Platform) -> dict[str, str]:
        # The muxes for wider LUTs take more room, and nextpnr has no delays for a RAM made of LUTs.
        return {"synth_opts": "-nowidelut -nolutram"}

    def commands(self, platform: Platform, plan: BuildPlan) -> Commands:
        # Amaranth's recipe is for nextpnr-gowin, which has been retired. GW1NR is a GW1N packaged with memory.
        die = platform.family.replace("GW1NR-", "GW1N-")
        return (
            super()
            .commands(platform, plan)
            ._replace(
                route=[
                    "nextpnr-himbaechel-gowin",
                    *("--quiet", "--log", "top.tim", "--json", "top.json", "--device", platform.part),
                    *("--vopt", f"family={die}", "--vopt", "cst=top.cst"),
                ],
                pack=["gowin_pack", "-d", die, "-o", "top.fs", ROUTED_NETLIST],
            )
        )

    def mend(self, routed_cells: Mapping[str, Any]) -> None:
        # nextpnr 0.11 lets a neighbour's carry into a chain that takes its own from logic (YosysHQ/nextpnr#1799).
        for cell in routed_cells.values():
            if cell["type"] == "ALU" and cell["parameters"].get("CIN_NETTYPE") == "LOGIC":
                cell["parameters"]["RAW_ALU_LUT"] = _CARRY_FROM_INPUT

    def complete(self, cell: Cell) -> None:
        untimed = cell.untimed_inputs()
        if cell.kind in _MULTIPLIERS:
            cell.pass_through(untimed, _MULTIPLIERS[cell.kind])
        elif cell.kind == "LUT4":  # those that nextpnr adds itself, in front of flip-flops
            cell.pass_through(untimed, _LUT_DELAY)
        elif cell.kind in ("DP", "DPX9"):
            cell.setups.update({(pin, "CLKB"): _MEMORY_SETUP for pin in untimed if pin.startswith("ADB")})
