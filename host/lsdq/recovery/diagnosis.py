"""A guess at why the envelope was lost, from the look of the samples."""

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.following import Samples
from lsdq.recovery.lowpass import b_spline, correlate
from lsdq.recovery.result import Cause
from lsdq.recovery.steps import lone_folds

_BLOCK = 128
_LONGEST_LOOK = 1 << 15
# The correlation of neighbouring samples. A healthy loop alternates, and so makes it negative unless y is large.
_SLUGGISH, _RANDOM = 0.6, -0.12
_DENSE_SPACING = 32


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
    means = _blocks(rail[1:]).mean(axis=1)
    if products.max() > _SLUGGISH and (parameters.can_overload or parameters.weight == 0.5):
        return Cause.OVERLOAD

    random = (products > _RANDOM) & (np.abs(means) < 0.2)
    if random.mean() > 0.5:
        # Up-chirped by the wrong rate, any bits look random.
        return Cause.WRONG_SETTINGS if from_the_start and len(rail) == _LONGEST_LOOK else Cause.DAMAGED_BITS
    folds = lone_folds([rail], parameters.order)
    if folds and folds[0].count >= 4 and abs(folds[0].threshold / threshold - 1) > 0.015 + 3 * folds[0].deviation:
        return Cause.WRONG_SETTINGS if parameters.threshold else Cause.DAMAGED_BITS

    # Each fold and the ramp that leads to it move the smoothed rail by some 3λ.
    smooth = correlate(rail, b_spline(8, 3), 1)
    travel = _blocks(np.abs(np.diff(smooth))).mean(axis=1)
    dense = travel > 2.5 * threshold / _DENSE_SPACING
    if dense.sum() > 2 * random.sum() and dense.sum() >= 2:
        return Cause.DENSE_FOLDS
    return Cause.DAMAGED_BITS


def _blocks(values: Samples) -> Samples:
    return values[: len(values) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
