"""The rate at which bits come, and the checks that they keep to it."""

from collections.abc import Iterable, Iterator

import numpy as np

from lsdq.bits.trace import Stretch, Trace, overlapping
from lsdq.errors import InputError
from lsdq.signals.recording import Column
from lsdq.signals.timebase import UnevenError, fit_timebase

# In periods. A logic analyser that takes 2.1 to 2.9 samples a period sees steps of 0.69 to 1.43.
_SHORTEST_STEP, _LONGEST_STEP = 0.6, 1.5
WORST_DRIFT = 0.02
_FEWEST_RUNS = 200


def clock_period(edges: Stretch, trace: Trace, name: str) -> float:
    """In the trace's unit of time. Raises InputError if these edges are not steady."""
    steps = np.diff(edges.times)
    usual = np.percentile(steps, 50, method="higher") if len(steps) else 0
    if not usual > 0:
        raise InputError(f"the clock {name} has too few edges while the bits are known")
    period = float(steps[np.abs(steps - usual) <= usual / 2].mean())
    _check_clock(edges, trace, name, period)
    try:
        return row_period(edges, trace)
    except UnevenError:  # steady enough for a clock, if not for a time column
        return period


def steady_clock(stretches: Iterable[Stretch], trace: Trace, name: str, period: float) -> Iterator[Stretch]:
    for number, edges in enumerate(overlapping(stretches)):
        _check_clock(edges, trace, name, period)
        yield edges[min(number, 1) :]


def _check_clock(edges: Stretch, trace: Trace, name: str, period: float) -> None:
    steps = np.diff(edges.times) / period
    if (faults := np.flatnonzero(~((steps >= _SHORTEST_STEP) & (steps <= _LONGEST_STEP)))).size:
        row, step = int(faults[0]), steps[faults[0]]
        kind = "a missing" if step > 1 else "an extra"
        raise InputError(
            f"{kind} clock edge: {name} has one at {trace.place(edges, row)}, and the next {step:.3g} periods later, "
            f"at {trace.place(edges, row + 1)}; the bits must be evenly spaced, so take one side with --window"
        )
    if abs(steps.sum() - len(steps)) > WORST_DRIFT * len(steps) + 1:
        raise InputError(
            f"the clock {name} changes its rate: between {trace.place(edges, 0)} and {trace.place(edges, -1)} its "
            f"period is {steps.mean():.3g} times what it was"
        )


def row_period(rows: Stretch, trace: Trace) -> float:
    """In the trace's unit of time. Raises UnevenError if the stamps, once rounding is allowed for, are not even."""
    column = Column("time", rows.times, place=lambda row: trace.name_mark(rows.marks[row]))
    return 1 / (fit_timebase(column, trace.tick or 1, allow_jitter=True).rate * (trace.tick or 1))


def steady_rows(stretches: Iterable[Stretch], trace: Trace, period: float) -> Iterator[Stretch]:
    for number, rows in enumerate(overlapping(stretches)):
        if not np.all(np.abs(np.diff(rows.times) / period - 1) < 0.25):
            row_period(rows, trace)
        yield rows[min(number, 1) :]


def run_lengths(stretch: Stretch) -> np.ndarray:
    """How many rows the first rail keeps each value, leaving out the first and the last."""
    known = np.flatnonzero(rail := stretch.values[:, 0])
    return np.diff(known[np.flatnonzero(np.diff(rail[known])) + 1])


def check_not_repeated(bits: Stretch) -> None:
    """A modulator changes its bit at once somewhere, unless it idles in pairs. If these never do, each came twice."""
    runs = run_lengths(bits)
    if len(runs) >= _FEWEST_RUNS and 2 <= runs.min() <= runs.max() / 2:
        raise InputError(
            f"every value lasts {runs.min()} samples or more, so they are not one to a bit; give the bits' own "
            "--clock, or their --bit-rate and, if the file has no times, its --rate"
        )
