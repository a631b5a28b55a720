"""Counting the folds across a gap in the coarse samples, by bandlimited prediction."""

import math
from dataclasses import dataclass

import numpy as np

from lsdq.recovery.linear.window_fit import fit_window
from lsdq.recovery.model import Samples
from lsdq.recovery.output.lowpass import Lowpass
from lsdq.recovery.spans import Span

# In coarse samples: how far to either side of a gap the prediction looks, and the longest gap that is worth a try.
CONTEXT, LONGEST_BRIDGE = 112, 64
# In folds: how uncertain a count may be. One that is wrong is then seven standard deviations off, and must still come
# this near a whole number.
_MOST_DEVIATION, _MOST_MISS = 0.1, 0.3
# The prior of a sample or a step that could be anything, in quantiser levels.
_ANYTHING = 300.0


@dataclass(frozen=True)
class Crossing:
    """The `folds` to add across a gap, whether that number is sure, and if so perhaps the envelope within it."""

    folds: int
    counted: bool
    fill: Samples | None = None


def across(
    values: Samples, gaps: list[Span], own: tuple[Samples, Samples], height: float, lowpass: Lowpass
) -> Crossing:
    """Cross the first of the `gaps` in a window. `own` are the columns and priors of its doubtful folds."""
    (start, stop), index = gaps[0], np.arange(len(values))[:, None]
    missing = index == np.concatenate([np.arange(*gap) for gap in gaps])
    steps = (index >= [end for _, end in gaps if stop <= end < len(values)]).astype(float)

    def fit(values: Samples, steps: Samples) -> tuple[Samples, Samples, Samples]:
        columns = np.hstack([steps, missing, own[0]])
        priors = np.concatenate([np.full(columns.shape[1] - len(own[1]), _ANYTHING), own[1]])
        window = fit_window(values, lowpass.reduction, lowpass.edge, columns, priors)
        return window.solution.estimate, window.covariance, window.envelope

    estimate, covariance, _ = fit(values, steps)
    folds = -estimate[0] / height
    if not (covariance[0, 0] < (_MOST_DEVIATION * height) ** 2 and abs(folds - round(folds)) < _MOST_MISS):
        return Crossing(round(folds), counted=False)
    envelope = fit(values + round(folds) * height * steps[:, 0], steps[:, 1:])[2]
    return Crossing(round(folds), counted=True, fill=envelope[start:stop])


def from_first_sample(after: Samples, gap: int, level: float, height: float, trip: float, lowpass: Lowpass) -> Crossing:
    """Cross a gap at the record's start, whose first sample is within `trip` of `level`."""
    window = fit_window(after[::-1], lowpass.reduction, lowpass.edge, beyond=gap)
    offset, deviation = window.envelope[-1] - level, window.whiten.deviation(-1) * math.sqrt(max(1.0, window.misfit))
    folds = round(-offset / height)
    return Crossing(folds, counted=bool(abs(offset + folds * height) + 4 * deviation < trip))
