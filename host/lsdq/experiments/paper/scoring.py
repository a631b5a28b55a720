"""The methods that the tables compare, and their errors. None of them sees the signal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.experiments.paper.report import spread, spread_columns
from lsdq.experiments.paper.scenario import SAFE_THRESHOLD, Record
from lsdq.experiments.tables import Cell, Column
from lsdq.recovery import Recovery, recover
from lsdq.recovery.spectral import Bounds, Estimate, algorithm_one, recover_time_domain
from lsdq.recovery.spectral.time_domain import least_width

STREAM_NOTE = "Stream is told neither K nor the period, so it errs most at the ends. Middle: its middle half."
STREAM_COLUMNS = [
    *spread_columns("stream_mse", "stream"),
    *spread_columns("stream_middle_mse", "middle"),
    Column("stream_flagged", "flagged", "d"),
    Column("stream_worst_unflagged_mse"),
]


@dataclass(frozen=True)
class StreamScore:
    middle: float
    whole: float
    flagged: bool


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


def by_stream(record: Record) -> Recovery:
    scenario = record.scenario
    return recover(
        record.bits,
        order=scenario.order,
        threshold=scenario.threshold or SAFE_THRESHOLD,
        chirp=scenario.chirp,
        bandwidth=scenario.bandwidth,
        weight=scenario.weight,
        fold=scenario.threshold is not None,
    )


def score_stream(record: Record) -> StreamScore:
    recovery = by_stream(record)
    middle = slice(len(record.signal) // 4, -len(record.signal) // 4)
    return StreamScore(
        mse(record.signal[middle], recovery.signal[middle]),
        mse(record.signal, recovery.signal),
        bool(recovery.unreliable),
    )


def stream_cells(scores: Sequence[StreamScore]) -> list[Cell]:
    """One row's cells for `STREAM_COLUMNS`."""
    middle, whole = [score.middle for score in scores], [score.whole for score in scores]
    unflagged = [score.whole for score in scores if not score.flagged]
    return [*spread(whole), *spread(middle), len(scores) - len(unflagged), max(unflagged, default=None)]
