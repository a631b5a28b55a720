"""The generalised likelihood ratio test (GLRT) for a pulse of unknown area, blind to the envelope.

At each instant the statistic is the area's least-squares estimate, over its standard deviation. A fold that is one
sample off reads 2λ, and a flipped bit 2. The threshold is six deviations, which Gaussian noise passes once in
5e8 tests.

S. M. Kay, "Fundamentals of Statistical Signal Processing: Detection Theory" (1998).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lsdq.recovery.linear.reduce import correlate
from lsdq.recovery.linear.whitening import Prior, Whitener
from lsdq.recovery.model import Folder, Folds, Integers, Rail, Samples
from lsdq.recovery.spans import Span

DEVIATIONS = 6.0
_SHORTEST_WINDOW = 8


@dataclass(frozen=True, eq=False)
class _Estimator:
    """Row i of `rows` estimates the area of a pulse at sample i of a window, with the standard `deviations`[i]."""

    rows: Samples
    deviations: Samples
    white_gain: float

    def areas(self, values: Samples) -> Samples:
        length = len(self.rows)
        head, tail = self.rows[: length // 2] @ values[:length], self.rows[length // 2 + 1 :] @ values[-length:]
        return np.concatenate([head, correlate(values, self.rows[length // 2], 1), tail])

    def deviations_over(self, count: int) -> Samples:
        half = len(self.rows) // 2
        deviations = np.full(count, self.deviations[half])
        deviations[:half], deviations[count - len(self.rows) + half :] = self.deviations[:half], self.deviations[half:]
        return deviations


@lru_cache(maxsize=32)
def _estimator(prior: Prior, length: int) -> _Estimator:
    reduction, whiten = prior.reduction, Whitener(prior, length)
    pulse = np.pad(reduction.taps[reduction.reach % reduction.step :: reduction.step], length)
    pulses = whiten(pulse[np.arange(length)[:, None] - np.arange(length) + len(pulse) // 2])
    energies = np.sum(pulses**2, axis=0)
    rows = pulses.T @ whiten(np.eye(length)) / energies[:, None]
    frequencies = (np.arange(2 * length) + 0.5) / (4 * length)
    response = np.abs(np.polynomial.polynomial.polyval(np.exp(1j * math.tau * frequencies), rows[length // 2]))
    return _Estimator(rows, energies**-0.5, math.sqrt(np.mean(response**2 * reduction.densities(frequencies)[1])))


@dataclass(frozen=True)
class Reading:
    """The sizes of the areas at one scale, their standard deviations, and the converter samples that they are at."""

    areas: Samples
    deviations: Samples
    at: Integers

    def above(self, least: float, deviations: float = DEVIATIONS) -> Integers:
        """The indices of those that are significant, and at least that large."""
        large = np.flatnonzero(self.areas > least)
        return large[self.areas[large] > deviations * self.deviations[large]]


@dataclass(frozen=True)
class Residue:
    """The folds to be tested, and how far each moves the residue."""

    folds: Folds
    heights: Samples
    folder: Folder


class Scale:
    """The test on one reduction of a rail, with a `window` of so many reduced samples."""

    def __init__(self, rail: Rail, prior: Prior, window: int) -> None:
        self.prior, self.step, self._rail, self._window = prior, prior.reduction.step, rail, window

    def values(self, residue: Residue, span: Span, *, rail: bool = True) -> tuple[Integers, Samples]:
        """The reduced samples that lie wholly in a span, with the folds put back, after where they are."""
        reduction = self.prior.reduction
        start = -(-(max(0, span[0]) + reduction.reach) // self.step)
        stop = max(start, (min(span[1], len(self._rail)) - 1 - reduction.reach) // self.step + 1)
        values = reduction.means(self._rail, start, stop) if rail else np.zeros(stop - start)
        # The estimators are blind to a constant, so the earlier folds don't matter.
        near = slice(*residue.folds.at.searchsorted(span))
        at, heights = residue.folds.at[near], residue.heights[near]
        values += reduction.superpose(reduction.fold_shape(), at, heights, start, stop) if len(at) else 0
        return np.arange(start * self.step, stop * self.step, self.step), values

    def read(self, residue: Residue, span: Span, within: Span | None = None) -> Reading:
        """The areas in a span. The samples around it count too, but only those `within` another."""
        reach, (lowest, highest) = self._window * self.step // 2, within or (0, len(self._rail))
        at, values = self.values(residue, (max(lowest, span[0] - reach), min(highest, span[1] + reach)))
        if len(values) < _SHORTEST_WINDOW:
            return Reading(np.empty(0), np.empty(0), at[:0])
        # Windows of a few lengths only, so that their estimators are kept.
        length = 1 << len(values).bit_length() - 1 if len(values) < self._window else self._window
        estimator = _estimator(replace(self.prior, noise=max(residue.folder.noise, self.prior.noise)), length)
        inside = slice(*np.searchsorted(at, span))
        return Reading(np.abs(estimator.areas(values))[inside], estimator.deviations_over(len(at))[inside], at[inside])

    def white_powers(self, values: Samples, window: int) -> tuple[Samples, float]:
        """At each of some reduced samples, the power of a white noise as rough; and what the shaped noise gives."""
        if len(values) < window:
            return np.empty(0), 0.0
        estimator = _estimator(self.prior, window)
        shaped = (estimator.deviations[window // 2] / estimator.white_gain) ** 2 - self.prior.noise**2
        # The first and last few estimates are too poor to count.
        return np.pad(estimator.areas(values)[4:-4] / estimator.white_gain, 4, "reflect") ** 2, shaped
