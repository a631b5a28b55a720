"""The slowest path from one clock edge to the next."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from lsdq_boards.errors import TimingError
from lsdq_boards.timing.netlist import Netlist, Pin

Drivers = dict[Pin, dict[Pin, float]]


@dataclass(frozen=True)
class CriticalPath:
    """`period` is the least that the clock may have, in nanoseconds. `steps` lists (pin, time of arrival)."""

    period: float
    steps: list[tuple[Pin, float]]

    def describe(self, netlist: Netlist) -> str:
        return f"The clock's period must be at least {self.period:.2f} ns.\n" + "".join(
            f"{time:8.2f} ns  {netlist.cells[pin.cell].kind:<14}{pin.name:<10}{pin.cell}\n" for pin, time in self.steps
        )


def critical_path(netlist: Netlist) -> CriticalPath:
    """Follow the clock from its source through every register to every setup check, so that skew counts too.

    Refuses a design in which a signal reaches a pin with no known delay, since paths through it would go unseen.
    """
    drivers = _drivers(netlist)
    checks = [
        (Pin(name, data), Pin(name, clock), setup)
        for name, cell in netlist.cells.items()
        for (data, clock), setup in cell.setups.items()
    ]
    arrival, came_from = _arrivals(drivers, _clock_source(drivers, {clock for _, clock, _ in checks}))
    for name, cell in netlist.cells.items():
        for untimed in sorted(cell.untimed_inputs()):
            if Pin(name, untimed) in arrival:
                raise TimingError(f"no delay is known for input {untimed} of {cell.kind} {name}, so it can't be timed")

    period, pin = max(
        (arrival[data] + setup - arrival[clock], data) for data, clock, setup in checks if data in arrival
    )
    path = [pin]
    while path[-1] in came_from:
        path.append(came_from[path[-1]])
    return CriticalPath(period, [(pin, arrival[pin]) for pin in reversed(path)])


def _drivers(netlist: Netlist) -> Drivers:
    drivers: Drivers = defaultdict(dict)
    for (start, end), delay in netlist.wires.items():
        drivers[end][start] = delay
    for name, cell in netlist.cells.items():
        for (first, last), delay in cell.arcs.items():
            if first in cell.inputs:
                drivers[Pin(name, last)][Pin(name, first)] = delay
    return dict(drivers)


def _clock_source(drivers: Drivers, clock_pins: set[Pin]) -> Pin:
    tree, frontier = set(clock_pins), clock_pins
    while frontier:
        frontier = {driver for pin in frontier for driver in drivers.get(pin, ())} - tree
        tree |= frontier
    sources = tree - drivers.keys()
    if len(sources) != 1:
        raise TimingError(f"timing needs exactly one clock, but the design has {len(sources)}")
    return sources.pop()


def _arrivals(drivers: Drivers, source: Pin) -> tuple[dict[Pin, float], dict[Pin, Pin]]:
    """The latest arrival at each pin that the clock can cause to change, and the pin that it came from."""
    try:
        order = list(TopologicalSorter(drivers).static_order())
    except CycleError as error:
        raise TimingError(f"a loop with no register in it runs through {error.args[1][0].cell}") from None
    arrival, came_from = {source: 0.0}, {}
    for pin in order:
        routes = [(arrival[start] + delay, start) for start, delay in drivers.get(pin, {}).items() if start in arrival]
        if routes:
            arrival[pin], came_from[pin] = max(routes)
    return arrival, came_from
