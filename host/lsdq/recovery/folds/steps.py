"""What folds that stand alone say about the converter, with no decoding: their height, and the level they come at."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.tracker import LEAN, STATE_POWER
from lsdq.recovery.lowpass import Samples, correlate

# Half the window in which one fold is fitted, by order: longer for sparse folds, shorter for dense ones.
_HALF_WINDOWS = {1: (192, 64, 32), 2: (96, 40, 20)}
# In radians of the band's edge: how much of the envelope a parabola can stand for.
_LONGEST_ARC = 0.5
_MOST_FITS = 300
_SIGNIFICANT = 7.0
_MOST_MISFIT = 6.0


@dataclass(frozen=True)
class LoneFolds:
    """`count` folds of one height in `rail`, the first at `position`. `deviation` is that of each one's height."""

    threshold: float
    hysteresis: float
    deviation: float
    count: int
    rail: Samples
    position: int


@dataclass(frozen=True)
class _StepFit:
    """FIRs for a step's height and for the level half-way up it, and the matrix that gives the fit's residual."""

    height: Samples
    middle: Samples
    residual: Samples
    deviation: float


def lone_folds(rails: Sequence[Samples], parameters: Parameters) -> list[LoneFolds]:
    """What each window length finds in each rail, the most precise first."""
    *longer, shortest = _HALF_WINDOWS[parameters.order]
    halves = [half for half in longer if half * parameters.edge < _LONGEST_ARC] + [shortest]
    found = [_measure(rail, parameters.order, half) for half in halves for rail in rails]
    return sorted(filter(None, found), key=lambda folds: folds.deviation / folds.threshold / folds.count)


def _measure(rail: Samples, order: int, half: int) -> LoneFolds | None:
    fit = _step_fit(order, half)
    heights = correlate(rail, fit.height, 1)
    sizes = np.abs(heights)
    peaks = np.flatnonzero(sizes > _SIGNIFICANT * fit.deviation)
    if not len(peaks):
        return None
    peaks = peaks[sizes[peaks] == ndimage.maximum_filter1d(sizes, 2 * half)[peaks]][:_MOST_FITS]
    windows = rail[peaks[:, None] + np.arange(2 * half)]
    alone = np.mean((windows @ fit.residual.T) ** 2, axis=1) < _MOST_MISFIT * STATE_POWER[order]
    if not alone.any():
        return None
    peaks, windows = peaks[alone], windows[alone]
    agree = np.abs(sizes[peaks, None] - sizes[peaks]) < 2 * fit.deviation + 0.01 * sizes[peaks]
    group = agree[np.argmax(agree.sum(axis=1))]
    # A fold downward from λ + H to −λ + H has its middle at H.
    hysteresis = float(np.median(-np.sign(heights[peaks[group]]) * (windows[group] @ fit.middle)))
    threshold = float(np.median(sizes[peaks[group]])) / 2
    return LoneFolds(threshold, hysteresis, fit.deviation, int(group.sum()), rail, int(peaks[group][0]) + half)


@cache
def _step_fit(order: int, half: int) -> _StepFit:
    """Least squares for a step on a parabola, done on the running sums, where the loop's noise is about white."""
    sums = np.linalg.matrix_power(np.tri(2 * half), order)
    time = np.linspace(-1, 1, 2 * half)
    shapes = np.column_stack([np.sign(time) / 2, time**0, time, time**2])
    model = np.column_stack([sums @ shapes - LEAN[order] * shapes, *(time**power for power in range(order))])
    inverse = np.linalg.pinv(model)
    deviation = float(np.linalg.norm(inverse[0])) * math.sqrt(STATE_POWER[order])
    return _StepFit(inverse[0] @ sums, inverse[1] @ sums, sums - model @ (inverse @ sums), deviation)
