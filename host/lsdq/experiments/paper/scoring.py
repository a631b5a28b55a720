"""The methods that the tables compare, and their errors. None of them sees the signal."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq.experiments.paper.request import spread, spread_columns
from lsdq.experiments.paper.scenario import OVERLOAD_NOTE, SAFE_THRESHOLD, Record
from lsdq.experiments.tables import Column
from lsdq.recovery import recover
from lsdq.recovery.spectral import Bounds, Estimate, algorithm_one, recover_time_domain
from lsdq.recovery.spectral.time_domain import least_width

NOTES = [
    "Stream is told neither K nor the period, so it errs most at the ends. Middle: its middle half.",
    OVERLOAD_NOTE,
]
COUNT_COLUMNS = [Column("overloaded", "overloaded", "d"), Column("trials")]
STREAM_COLUMNS = [
    *spread_columns("stream_mse", "stream"),
    *spread_columns("stream_middle_mse", "middle"),
    Column("stream_flagged", "flagged", "d"),
    Column("stream_worst_unflagged_mse"),
]


class Trial(NamedTuple):
    """One record's figures by their keys in the tables, whether the stream flagged it, and whether it overloaded."""

    figures: dict[str, float]
    flagged: bool
    overloaded: bool


def mse(truth: NDArray, estimate: NDArray) -> float:
    return float(np.mean(np.abs(truth - estimate) ** 2))


def bounds_of(highest_bin: int, instant_bins: int, height_bins: int) -> Bounds:
    """From the paper's M₂ − M₁ and M₃ − M₁, with M₁ = M + 1."""
    return Bounds(highest_bin + 1, highest_bin + 1 + instant_bins, highest_bin + 1 + height_bins)


def by_algorithm_one(record: Record, bounds: Bounds, *, fold_count: int | None = None) -> Estimate:
    """The paper's method, with the matrix pencil. It is told K: the record's own unless another is given."""
    scenario = record.scenario
    return algorithm_one(
        record.bits,
        order=scenario.order,
        bandwidth=scenario.bandwidth,
        chirp=scenario.chirp,
        fold_count=len(record.fold_instants) if fold_count is None else fold_count,
        bounds=bounds,
    )


def by_time_domain(record: Record) -> Estimate:
    """The baseline, with the widest kernel across which a signal of this peak and band moves by λ/2 at most."""
    scenario = record.scenario
    assert scenario.threshold is not None
    steepest = math.tau * scenario.bandwidth * scenario.peak
    width = max(least_width(scenario.threshold), int(scenario.threshold / (4 * steepest)))
    return recover_time_domain(record.bits, threshold=scenario.threshold, bandwidth=scenario.bandwidth, width=width)


def score(record: Record, **figures: float) -> Trial:
    """Add the errors of the default method, the stream, to an experiment's own `figures`."""
    scenario, signal = record.scenario, record.signal
    recovery = recover(
        record.bits,
        order=scenario.order,
        threshold=scenario.threshold or SAFE_THRESHOLD,
        chirp=scenario.chirp,
        bandwidth=scenario.bandwidth,
        weight=scenario.weight,
        fold=scenario.threshold is not None,
    )
    middle = slice(len(signal) // 4, -len(signal) // 4)
    figures["stream_mse"] = mse(signal, recovery.signal)
    figures["stream_middle_mse"] = mse(signal[middle], recovery.signal[middle])
    return Trial(figures, bool(recovery.unreliable), record.overloaded)


def summary(trials: Sequence[Trial]) -> dict[str, Any]:
    """One row's cells: the spread of every figure, and those of `STREAM_COLUMNS` and `COUNT_COLUMNS`."""
    unflagged = [trial.figures["stream_mse"] for trial in trials if not trial.flagged]
    cells: dict[str, Any] = {
        "stream_flagged": len(trials) - len(unflagged),
        "stream_worst_unflagged_mse": max(unflagged, default=None),
        "overloaded": sum(trial.overloaded for trial in trials),
        "trials": len(trials),
    }
    for key in trials[0].figures:
        cells |= spread(key, [trial.figures[key] for trial in trials])
    return cells
