"""Which of a trace's channels are the bits, their clock and the mark of their start."""

import re
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from lsdq.bits.levels import NOT_BITS, Wire, two_levels
from lsdq.bits.options import BitOptions
from lsdq.bits.trace import Trace
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.channels import MOST_LISTED, find_channel
from lsdq.signals.recording import Column, Recording
from lsdq.signals.vocabulary import BUS_RANGE, bus_width

_CLOCK_NAME = re.compile(r"clk|clock|\bsck\b", re.IGNORECASE)
_RAIL_NAME = re.compile(r"(?:^|[._])(?:real|imag)$")
_BIT = re.compile(r"(.+)\[(\d{1,9})\]")
_WIDEST_BUS = 53  # the bits that a float holds
_MOST_PROBED = 32
_MOST_COMPARED = 10_000  # names, in every spelling
_FEWEST_CHANGES = 8  # a reset or a trigger has fewer


@dataclass(frozen=True)
class Wiring:
    rails: list[Wire]
    clock: Wire | None
    start: Wire | None
    notes: list[str]


def find_wiring(trace: Trace, options: BitOptions, progress: Progress) -> Wiring:
    """What is not named is chosen only if the file leaves no doubt."""
    notes, channel, iq, clock, start = [], options.channel, options.iq, options.clock, options.start
    clocks = [_find(trace, clock, "--clock")] if clock is not None else _called(trace, "bit_clock")
    starts = [_find(trace, start, "--start")] if start is not None else _called(trace, "bit_start")
    if not (clocks or options.bit_rate) and len(trace.names) > 1:
        clocks = [_wire(trace, at) for at in named_as_clocks(trace)]
        clocks = clocks if len(clocks) == 1 else []
    if clocks and clock is None:
        notes.append(f"Took {clocks[0].name} for the clock.")

    if channel is None:
        rails = _unnamed_rails(trace, iq, [wire.position for wire in (*clocks, *starts) if wire.bit is None], progress)
        if len(trace.names) > len(rails):
            notes.append(f"Took the bits from {' and '.join(wire.name for wire in rails)}.")
    else:
        rails = _named_rails(trace, channel, iq)
    wires = [(wire.position, wire.bit) for wire in (*rails, *clocks)]
    if len(set(wires)) < len(wires):
        raise InputError("the clock and each rail must be different channels")
    return Wiring(rails, next(iter(clocks), None), next(iter(starts), None), notes)


def has_clocked_bits(trace: Trace, options: BitOptions, progress: Progress) -> bool:
    """Whether one channel is named as a clock, and the chosen or only other one keeps changing between two levels."""
    if len(named_as_clocks(trace)) != 1:
        return False
    wiring = find_wiring(trace, options, progress)
    return bool(wiring.clock and _changing(trace, [wiring.rails[0].position], progress))


def named_as_clocks(trace: Trace) -> list[int]:
    return [at for at, name in enumerate(trace.names) if _CLOCK_NAME.search(name.replace("/", ".").rpartition(".")[2])]


def _named_rails(trace: Trace, channel: str | int, iq: bool) -> list[Wire]:
    is_pair = isinstance(channel, str) and "," in channel and not _called(trace, channel)
    rails = [_find(trace, name, "--channel") for name in (str(channel).split(",", 1) if is_pair else [channel])]
    if is_pair and not iq:
        raise InputError(f"--channel {channel} names two channels; add --iq to take them as I and Q")
    if iq and not is_pair:
        if rails[0].position + 1 == len(trace.names) or rails[0].bit is not None:
            raise InputError(f"--iq needs two channels, and none follows {rails[0].name}; give --channel I,Q")
        rails.append(_wire(trace, rails[0].position + 1))
    return rails


def _unnamed_rails(trace: Trace, iq: bool, taken: list[int], progress: Progress) -> list[Wire]:
    free = [at for at, name in enumerate(trace.names) if at not in taken]
    pair = [at for at in free if _RAIL_NAME.search(trace.names[at][-5:])]
    if len(pair) == 2 and trace.names[pair[0]].endswith("real"):
        is_real = not iq and (trace.is_real or not _changing(trace, pair[1:], progress))
        return [_wire(trace, at) for at in pair[: 1 if is_real else 2]]
    if len(free) > 1 + iq:
        free = sorted({*free} - {*named_as_clocks(trace)})
        if len(free) > _MOST_PROBED:  # a bus of ±1 has two bits
            free = [at for at in free if bus_width(trace.names[at]) <= 2] or free
        if 0 < len(free) <= _MOST_PROBED:
            free = _changing(trace, free, progress)
    if len(free) == 1 + iq:
        return [_wire(trace, at) for at in free]
    if not free:
        raise InputError(f"none of its channels keeps changing between two values, and {NOT_BITS}")
    if len(free) == 1:
        raise InputError(f"--iq needs two channels of bits, and there is only {_wire(trace, free[0]).name}")
    both = ", or take both with --iq" if len(free) == 2 else ""
    raise InputError(f"the bits could be in any of {_listing(trace, free)}; choose with --channel{both}")


def _changing(trace: Trace, positions: list[int], progress: Progress) -> list[int]:
    """Those that go back and forth between two levels, in the first block in which any does."""
    for stretch in trace.search(positions, progress):
        found = []
        for at, values in zip(positions, stretch.values.T, strict=True):
            if levels := two_levels(values, stretch.times, trace.names[at]):
                states = levels.states(values)
                found += [at] * bool(np.count_nonzero(np.diff(states[states != 0])) >= _FEWEST_CHANGES)
        if found:
            return found
    return []


def _find(trace: Trace, wanted: str | int, option: str) -> Wire:
    found = [] if isinstance(wanted, int) else _called(trace, wanted.strip()) or _bus_bits(trace, wanted.strip())
    if len(found) > 1:
        names = ", ".join(wire.name for wire in found[:MOST_LISTED])
        raise InputError(f"several channels are called {wanted!r}; give {option} one of {names}")
    if found:
        return found[0]
    if len(trace.names) > _MOST_COMPARED and not str(wanted).isdigit():
        raise InputError(f"none of its {len(trace.names):,} channels is called {wanted!r}, which {option} names")
    columns = [Column(name, np.empty(0)) for name in trace.names]
    return _wire(trace, columns.index(find_channel(Recording(columns), wanted, option)))


def _called(trace: Trace, wanted: str) -> list[Wire]:
    """The channels of that name, with or without scopes, range and SPICE's V(). The outermost scope wins."""
    wanted = wanted.replace("\\", "")  # as VCD's reader leaves it out of an escaped Verilog name
    ending = re.compile(rf"(?:^|[./]){re.escape(wanted)}(?:\[\d+:\d+\])?$|^[Vv]\({re.escape(wanted)}\)$")
    named = chain(zip(trace.names, count()), trace.aliases.items())
    matches = [
        (len(re.findall("[./]", name)), at, name) for name, at in named if wanted in name and ending.search(name)
    ]
    least = min((depth for depth, _, _ in matches), default=0)
    outermost = {at: name for depth, at, name in matches if depth == least}
    return [Wire(repr(name), at) for at, name in outermost.items()]


def _bus_bits(trace: Trace, wanted: str) -> list[Wire]:
    """For a name such as ``probe[3]``."""
    if not (match := _BIT.fullmatch(wanted)):
        return []
    wires, index = [], int(match[2])
    for bus in _called(trace, match[1]):
        ends = BUS_RANGE.search(trace.names[bus.position])
        first, last = (int(ends[1]), int(ends[2])) if ends else (_WIDEST_BUS - 1, 0)
        if min(first, last) <= index <= max(first, last) and abs(first - last) < _WIDEST_BUS:
            wires.append(Wire(f"bit {index} of {bus.name}", bus.position, abs(index - last)))
    return wires


def _wire(trace: Trace, position: int) -> Wire:
    name = trace.names[position]
    return Wire(repr(name) if name else f"channel {position}" if len(trace.names) > 1 else "the data", position)


def _listing(trace: Trace, positions: list[int]) -> str:
    shown = [_wire(trace, at).name for at in positions[:MOST_LISTED]]
    return ", ".join(shown) + (f" and {len(positions) - len(shown)} more" if len(positions) > len(shown) else "")
