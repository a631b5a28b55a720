"""From a trace to its bits: choose how they are paced, and chain the steps that take and check them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from lsdq.bits import hints, pacing, sampling
from lsdq.bits.levels import find_levels, read_states
from lsdq.bits.options import EDGES, BitOptions
from lsdq.bits.stream import Bits
from lsdq.bits.trace import Stretch, Trace, gathered
from lsdq.bits.wiring import find_wiring, named_as_clocks
from lsdq.captures.layout import Rows
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.timebase import UnevenError

_HEAD_ROWS = 1 << 16


def take_bits(path: Path, trace: Trace, options: BitOptions, progress: Progress) -> Bits:
    """The bits of a trace. Their rate is measured on the first of them, and all the rest must keep to it."""
    edge, bit_rate, wiring = options.edge, options.bit_rate, find_wiring(trace, options, progress)
    wires = [wire for wire in (*wiring.rails, wiring.start, wiring.clock) if wire]
    levels = [find_levels(trace, wire, progress, is_clock=wire is wiring.clock) for wire in wires]
    states = partial(read_states, trace, wires, levels)
    notes = trace.notes  # which its reader may add to
    notes += wiring.notes
    signed = [wire.name for wire, level in zip(wires, levels, strict=True) if level.low > level.high]
    notes += [f"Took {name} for two's complement." for name in signed]
    period = phase = None
    if wiring.clock:
        _check_edge(partial(states, progress), edge, wires[0].name)
    elif len(wires) == 1 and (phase := _manchester_phase(states(progress), trace, bit_rate)) is not None:
        notes.append("Decoded Manchester code, with a rise in the middle of a bit as a 1.")
    else:
        period = _row_period(_head(states(progress)), trace, bit_rate)

    def taken(progress: Progress) -> Iterable[Stretch]:
        stretches = states(progress)
        if wiring.clock:
            stretches = sampling.at_edges(stretches, edge)
        elif period is None:
            assert bit_rate
            stretches = sampling.by_rate(stretches, trace, bit_rate if phase is None else 2 * bit_rate)
            stretches = stretches if phase is None else sampling.from_manchester(stretches, phase)
        elif trace.has_stamps:
            stretches = pacing.steady_rows(stretches, trace, period)
        if wiring.start:
            stretches = sampling.from_start(stretches)
        return sampling.known_only(stretches, trace, [wire.name for wire in wiring.rails], notes)

    head = _head(taken(progress))
    if wiring.clock:
        period = pacing.clock_period(head, trace, wiring.clock.name)
    if not options.interleaved:
        pacing.check_not_repeated(head)
    notes += hints.interleaving(head.values[:, 0], options.interleaved or 1)
    # A simulated loop with a tiny input makes the same pairs, but it comes with its clock or with a row for each bit.
    is_counted = period is None and not named_as_clocks(trace)
    if is_counted and hints.manchester_phase(head.values[:, 0]) is not None:
        raise InputError("these look like the half-bits of Manchester code; to decode it, halve --bit-rate")

    def read(progress: Progress) -> Iterator[Rows]:
        stretches = taken(progress)
        if wiring.clock and period:
            stretches = pacing.steady_clock(stretches, trace, wiring.clock.name, period)
        return (stretch.values for stretch in stretches if len(stretch))

    rate = float(f"{1 / (period * trace.tick):.14g}") if period and trace.tick else None
    return Bits(path=path, rails=len(wiring.rails), rate=rate, _read=read, nominal=trace.nominal, notes=notes)


def _check_edge(states: Callable[[], Iterator[Stretch]], edge: str, name: str) -> None:
    """A PDM microphone drives its line for only half of each cycle, so at the other edge it is stuck or unknown."""

    def changes(edge: str) -> int:
        with suppress(InputError):  # the bits' own reading will say what is wrong
            rail = _head(sampling.at_edges(states(), edge)).values[:, 0]
            return int(np.count_nonzero(rail[1:] * rail[:-1] < 0))
        return 0

    (other,) = EDGES.keys() - {edge}
    if changes(other) > 10 * (changes(edge) + 1):
        raise InputError(
            f"{name} is stuck or unknown at the clock's {edge} edge, but not at the other; give --edge {other}"
        )


def _manchester_phase(states: Iterable[Stretch], trace: Trace, bit_rate: float | None) -> int | None:
    if bit_rate and trace.tick:
        with suppress(InputError):  # the values do not last whole half-bits
            return hints.manchester_phase(_head(sampling.by_rate(states, trace, 2 * bit_rate)).values[:, 0])
    return None


def _row_period(head: Stretch, trace: Trace, bit_rate: float | None) -> float | None:
    """The step between rows if each is one bit, or None if the bits must be counted off by `bit_rate`."""
    runs = pacing.run_lengths(head)
    can_count = bool(bit_rate and trace.tick)
    remedy = "give --clock, or --bit-rate" + ("" if trace.tick else " and the --rate of its times")
    if trace.has_stamps and len(runs) and runs.max() == 1:
        if can_count:
            return None
        raise InputError(f"it has a row for each change, not for each bit; {remedy}")
    bits_per_tick = (bit_rate or 0) * (trace.tick or 0)
    try:
        period = pacing.row_period(head, trace) if trace.has_stamps else 1.0
    except UnevenError as error:
        # With about a row for each bit, rows were lost, and holding the last value would hide that.
        is_row_a_bit = abs(np.ptp(head.times) * bits_per_tick / len(head) - 1) < 0.01
        if can_count and not is_row_a_bit:
            return None
        raise InputError(str(error) + ("" if can_count else f"; {remedy}")) from error
    is_oversampled = can_count and period * bits_per_tick < 0.5 + 1e-6 and not np.any(runs == 1)
    return None if is_oversampled else period


def _head(stretches: Iterable[Stretch]) -> Stretch:
    head = next(gathered(stretches, _HEAD_ROWS), None)
    if head is None or len(head) < 2:
        raise InputError("it holds no bits")
    return head[: 2 * _HEAD_ROWS]
