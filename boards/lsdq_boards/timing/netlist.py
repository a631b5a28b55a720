"""A routed design as cells and wires, with the delays that nextpnr knows: its SDF file joined to its JSON netlist."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# Delays are written as (least:typical:most) picoseconds, for a rising and then a falling edge.
_MOST = r"\([^:]+:[^:]+:([^)]+)\)"
_CELL = re.compile(r"\(INSTANCE (.*)\)")
_WIRE = re.compile(rf"\(INTERCONNECT (\S+) (\S+) {_MOST} {_MOST}\)")
_ARC = re.compile(rf"\(IOPATH (\S+) (\S+) {_MOST} {_MOST}\)")
_SETUP = re.compile(rf"\(SETUPHOLD \(\w+ (\S+)\) \(\w+ (\S+)\) {_MOST}")
# The cells that nextpnr makes for 0 and 1, and their global buffers.
_CONSTANT = re.compile(r"^(\$gbuf_)?\$PACKER_(GND|VCC)")


class Pin(NamedTuple):
    cell: str
    name: str


@dataclass
class Cell:
    """One placed cell, with those of its pins that carry a signal. Delays are in nanoseconds.

    `arcs` maps (input, output) to a delay; a register's arc starts at its clock. `setups` maps (input, clock) to one.
    """

    kind: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    inputs: set[str] = field(default_factory=set)
    outputs: set[str] = field(default_factory=set)
    arcs: dict[tuple[str, str], float] = field(default_factory=dict)
    setups: dict[tuple[str, str], float] = field(default_factory=dict)

    def setting(self, name: str) -> int:
        return int(self.parameters.get(name, "0"), 2)

    def pass_through(self, inputs: Iterable[str], delay: float) -> None:
        """Give each of `inputs` a path to every output."""
        self.arcs.update({(start, end): delay for start in inputs for end in self.outputs})

    def untimed_inputs(self) -> set[str]:
        """The inputs at which a path would vanish from the analysis."""
        timed = {start for start, _ in self.arcs}.union(*self.setups)
        return self.inputs - timed if self.outputs else set()


@dataclass
class Netlist:
    cells: dict[str, Cell]
    wires: dict[tuple[Pin, Pin], float]


def _plain(name: str) -> str:
    return re.sub(r"\\(.)", r"\1", name)


def _pin(path: str) -> Pin:
    return Pin(*_plain(path).rsplit("/", 1))


def _nanoseconds(*picoseconds: str) -> float:
    return max(map(float, picoseconds)) / 1000


def read_netlist(sdf: str, routed_cells: Mapping[str, Any]) -> Netlist:
    cells = {name: Cell(cell["type"], cell["parameters"]) for name, cell in routed_cells.items()}
    wires = {}
    for line in sdf.splitlines():
        if found := _WIRE.search(line):
            start, end = _pin(found[1]), _pin(found[2])
            if _CONSTANT.search(start.cell):
                continue
            wires[start, end] = _nanoseconds(found[3], found[4])
            cells[start.cell].outputs.add(start.name)
            cells[end.cell].inputs.add(end.name)
        elif found := _CELL.search(line):
            current = _plain(found[1])
        elif found := _ARC.search(line):
            cells[current].arcs[_plain(found[1]), _plain(found[2])] = _nanoseconds(found[3], found[4])
        elif found := _SETUP.search(line):
            cells[current].setups[_plain(found[1]), _plain(found[2])] = _nanoseconds(found[3])
    for cell in cells.values():
        # nextpnr lists checks even for a clock that never ticks, such as the write clock of a ROM.
        cell.setups = {(data, clock): time for (data, clock), time in cell.setups.items() if clock in cell.inputs}
    return Netlist(cells, wires)
