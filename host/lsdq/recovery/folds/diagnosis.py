"""A guess at why the envelope was lost, from the look of the samples."""

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.steps import lone_folds
from lsdq.recovery.folds.strategies import WIDEST_EDGE
from lsdq.recovery.lowpass import Samples, b_spline, correlate
from lsdq.recovery.result import Cause

_BLOCK = 128
_LONGEST_LOOK = 1 << 15
# The correlation of neighbouring samples. A healthy loop alternates, and so makes it negative unless y is large.
_STUCK, _SLUGGISH, _RANDOM = 0.97, 0.6, -0.08
# How far the lightly smoothed rail moves in a sample: with folds some 20 samples apart or closer, and for random bits.
_BUSY, _ERRATIC = 0.021, 0.047


def looks_idle(rail: Samples, counts: Samples) -> bool:
    """Whether a stretch is mostly at zero, as it is in silence, but also when folds come every few samples."""
    means = correlate(rail, b_spline(_BLOCK // 4, 3), _BLOCK // 2)
    return bool(len(means) and np.median(np.abs(means)) < 0.02 and np.ptp(counts) <= 2)


def diagnose(rail: Samples, parameters: Parameters, threshold: float, *, from_the_start: bool) -> Cause:
    """The likely cause of a trouble that covers these samples."""
    rail = rail[:_LONGEST_LOOK]
    if len(rail) <= 2 * _BLOCK:
        return Cause.DAMAGED_BITS
    products = _blocks(rail[1:] * rail[:-1]).mean(axis=1)
    if products.max() > _SLUGGISH and (parameters.can_overload or parameters.weight == 0.5):
        return Cause.OVERLOAD

    travel = _blocks(np.abs(np.diff(correlate(np.pad(rail, (7, 8)), b_spline(6, 3), 1)))).mean(axis=1)
    random = (products > _RANDOM) & (travel > _ERRATIC)
    if random.mean() > 0.4 or products.max() > _STUCK:
        # Up-chirped by the wrong rate, any bits look random.
        everywhere = from_the_start and len(rail) == _LONGEST_LOOK and random.mean() > 0.4
        return Cause.WRONG_SETTINGS if everywhere else Cause.DAMAGED_BITS
    if np.quantile(travel, 0.7) > _BUSY and random.mean() < 0.2:
        return Cause.DENSE_FOLDS
    for folds in lone_folds([rail], parameters)[:1]:
        if folds.count >= 4 and abs(folds.threshold - threshold) > 0.015 * threshold + 3 * folds.deviation:
            return Cause.WRONG_SETTINGS
    if parameters.edge > WIDEST_EDGE[parameters.order] / 2:
        return Cause.DENSE_FOLDS
    return Cause.WRONG_SETTINGS if len(rail) == _LONGEST_LOOK else Cause.DAMAGED_BITS


def _blocks(values: Samples) -> Samples:
    return values[: len(values) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
