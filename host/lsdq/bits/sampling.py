"""Taking one bit for each period from a trace's states: at a clock's edges, by the bit rate, or row by row."""

from collections.abc import Iterable, Iterator

import numpy as np

from lsdq.bits.options import EDGES
from lsdq.bits.pacing import WORST_DRIFT
from lsdq.bits.trace import Stretch, Trace, overlapping
from lsdq.errors import InputError

# In periods. A logic analyser that takes three samples a bit can misplace a change by a third of one.
_WORST_MISFIT = 0.4
_MOST_BITS_AT_ONCE = 1 << 24


def at_edges(stretches: Iterable[Stretch], edge: str) -> Iterator[Stretch]:
    """The last column is the clock. The others are taken as they were just before its edge, as a flip-flop does."""
    level = 0
    for stretch in overlapping(stretches):
        # The clock keeps its level while it is unknown, so a slow or noisy edge counts once.
        known = np.flatnonzero(stretch.values[:, -1])
        levels = np.insert(stretch.values[:, -1].take(known), 0, level)
        level = levels[-1]
        rows = known[(levels[1:] == EDGES[edge]) & (levels[:-1] == -EDGES[edge])]
        yield stretch[rows].holding(stretch.values.take(rows - 1, axis=0)[:, :-1])


def by_rate(stretches: Iterable[Stretch], trace: Trace, rate: float) -> Iterator[Stretch]:
    """Each state gives as many bits as it lasts periods, so a rate that is slightly off adds up to no slip."""
    assert trace.tick
    has_started = False
    for runs in overlapping(_changes(stretches)):
        periods = np.diff(runs.times) * (trace.tick * rate)
        counts = np.rint(periods)
        is_blank = ~runs.values[:-1].any(axis=1) & (periods >= 1)
        periods[is_blank] = counts[is_blank] = 1  # one unknown bit says as much as many
        # The record may start and end within a bit.
        is_whole = runs.values[:-1].all(axis=1) & (runs.values[1:] != runs.values[:-1]).any(axis=1)
        is_whole[:1] &= has_started
        has_started |= len(runs) > 1
        misfit = np.abs(periods - counts) * is_whole + (periods < 0) + (np.cumsum(counts) > _MOST_BITS_AT_ONCE)
        drifts = abs(periods.sum() - counts.sum()) > WORST_DRIFT * counts.sum() + 2
        if drifts or np.any(misfit > _WORST_MISFIT):
            row = int(np.minimum(misfit, _WORST_MISFIT).argmax())
            raise InputError(
                f"at {trace.place(runs, row)} a value lasts {periods[row]:.4g} periods of --bit-rate {rate:.10g}, "
                "which does not fit; check that rate, or give --clock"
            )
        yield runs[np.repeat(np.arange(len(counts)), counts.astype(np.int64))]


def _changes(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """The first row, each that differs from the one before it, and the last to mark the end."""
    last = None
    for stretch in overlapping(stretches):
        differs = (stretch.values[1:] != stretch.values[:-1]).any(axis=1)
        yield stretch[np.flatnonzero(np.concatenate([[last is None], differs]))]
        last = stretch[-1:]
    if last is not None:
        yield last


def from_manchester(stretches: Iterable[Stretch], phase: int) -> Iterator[Stretch]:
    """A bit's halves are rows `phase` and `phase` + 1, and so on. A rise between them is a 1, as in IEEE 802.3."""
    for halves in overlapping(stretches):
        later = np.arange(phase + 1, len(halves), 2)
        first, second = halves.values[later - 1], halves.values[later]
        yield halves[later].holding(second * (first == -second))
        phase = (phase + len(halves) - 1) % 2


def from_start(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """The last column marks the start: drop it, and all that comes before it is first high."""
    has_started = False
    for stretch in stretches:
        if not has_started:
            is_high = stretch.values[:, -1] > 0
            has_started = bool(is_high.any())
            stretch = stretch[int(is_high.argmax()) if has_started else len(stretch) :]
        yield stretch.holding(stretch.values[:, :-1])


def known_only(stretches: Iterable[Stretch], trace: Trace, names: list[str], notes: list[str]) -> Iterator[Stretch]:
    """Drop the unknown bits at both ends, as before a reset and after the outputs let go. Refuse any between."""

    def tell(note: str) -> None:
        if note not in notes:
            notes.append(note)

    has_started, has_skipped, fault = False, False, None
    for stretch in filter(len, stretches):
        if has_started and fault is None and stretch.values.all():
            yield stretch
            continue
        is_known = np.asarray(stretch.values.all(axis=1))
        if not has_started:
            has_started, first = bool(is_known.any()), int(is_known.argmax())
            has_skipped |= not is_known[0]
            if not has_started:
                continue
            stretch, is_known = stretch[first:], is_known[first:]
            if has_skipped:
                tell(f"Left out the unknown values before {trace.place(stretch, 0)}.")
        end = 0
        if fault is None:
            end = len(stretch) if is_known.all() else int(is_known.argmin())
            yield stretch[:end]
            fault = stretch[end : end + 1] or None
        if fault is not None and is_known[end:].any():
            name = names[int(np.abs(fault.values[0]).argmin())]
            raise InputError(f"at {trace.place(fault, 0)} {name} is unknown: it is neither of its two levels")
    if fault is not None:
        tell(f"Left out the unknown values from {trace.place(fault, 0)} to the end.")
