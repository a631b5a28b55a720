"""One design through the tools: synthesis, placing and routing, timing, packing."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import Elaboratable
from amaranth.build import Platform

from lsdq_boards.families import family_of
from lsdq_boards.families.family import ROUTED_NETLIST
from lsdq_boards.timing.analysis import critical_path
from lsdq_boards.timing.netlist import read_netlist
from lsdq_boards.tools import run_tool, tool_version

# What each step leaves for a person to read, and the name that it is kept under.
LOGS = {"top.rpt": "synthesis.log", "top.tim": "routing.log", "top.path": "critical-path.log"}


@dataclass(frozen=True)
class Routed:
    """`fmax_hz` counts every path; `nextpnr_fmax_hz` only those that nextpnr sees. A resource is (used, rated)."""

    fmax_hz: float
    nextpnr_fmax_hz: float
    resources: dict[str, tuple[int, int]]


class Flow:
    """Call `synthesise`, `route` and `pack` in that order, all with the same folder."""

    def __init__(self, platform: Platform, design: Elaboratable) -> None:
        self._family = family_of(platform)
        self._plan = self._family.plan(platform, design)
        self._commands = self._family.commands(platform, self._plan)
        self._versions = [tool_version(command[0]) for command in self._commands]
        self.chip = self._family.chip(platform)
        self.clock_hz: float = platform.default_clk_frequency

    def fingerprint(self) -> str:
        """Changes with the design, its pins, the commands or the tools."""
        recipe = json.dumps([self._commands, self._versions]).encode()
        return hashlib.sha256(self._plan.digest() + recipe).hexdigest()

    def synthesise(self, folder: Path) -> Path:
        """Returns the netlist, in Yosys's JSON."""
        self._plan.extract(folder)
        run_tool(self._commands.synthesise, folder)
        return folder / "top.json"

    def route(self, folder: Path) -> Routed:
        outputs = ["--sdf", "top.sdf", "--report", "top.report.json", "--write", ROUTED_NETLIST]
        timing = ["--freq", f"{self.clock_hz / 1e6}", "--timing-allow-fail", "--seed", "1"]
        run_tool([*self._commands.route, *outputs, *timing], folder)

        routed = json.loads((folder / ROUTED_NETLIST).read_bytes())
        (top,) = routed["modules"].values()
        self._family.mend(top["cells"])
        (folder / ROUTED_NETLIST).write_text(json.dumps(routed))

        netlist = read_netlist((folder / "top.sdf").read_text(encoding="utf-8"), top["cells"])
        for cell in netlist.cells.values():
            self._family.complete(cell)
        path = critical_path(netlist)
        (folder / "top.path").write_text(path.describe(netlist), encoding="utf-8")

        report = json.loads((folder / "top.report.json").read_bytes())
        claimed = 1e6 * min(clock["achieved"] for clock in report["fmax"].values())
        return Routed(min(1e9 / path.period, claimed), claimed, self._resources(report["utilization"]))

    def pack(self, folder: Path) -> Path:
        """Returns the bitstream."""
        run_tool(self._commands.pack, folder)
        return folder / f"top{self._family.suffix}"

    def _resources(self, usage: dict[str, Any]) -> dict[str, tuple[int, int]]:
        rated = self._family.ratings.get(self.chip, {})
        return {
            name: (sum(usage[kind]["used"] for kind in kinds), rated.get(name, usage[kinds[0]]["available"]))
            for name, kinds in self._family.resources.items()
            if kinds[0] in usage
        }
