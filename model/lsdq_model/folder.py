"""The folding circuit in floating point, one rail at a time: a comparator, and the residue that follows it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model import continuous, noise
from lsdq_model.compiled import compiled
from lsdq_model.faults import RANGES, Faults

# After this many samples, even the slowest settling has fallen below rounding.
_MEMORY = 64 * RANGES["settling"][1]


class Folding(NamedTuple):
    """A block of one rail. All but the counts are in quantiser levels."""

    counts: NDArray
    residue: NDArray
    """What is subtracted. For a continuous-time loop, the sequence that has the same effect on the bits."""
    at_decisions: NDArray
    """What is being subtracted when the quantiser decides."""
    impulses: NDArray
    """For each integrator of a continuous-time loop, a row of what is subtracted more before the next decision."""


class Folder:
    """One rail's folder, before a loop of `order`. How the input is cut up makes no difference."""

    def __init__(self, threshold: float, hysteresis: float, faults: Faults, rail: int, order: int) -> None:
        self._threshold, self._hysteresis = float(threshold), float(hysteresis)
        self._faults, self._rail, self._order = faults, rail, order
        self._index, self._input, self._count, self._drift = 0, 0.0, 0.0, 0.0
        self._recent = np.empty((2, 0))

    def process(self, samples: NDArray) -> Folding:
        faults, step = self._faults, 2 * self._threshold
        counts = count_folds(samples, self._threshold, self._hysteresis, self._count)
        level = step * (levels(counts, faults, self._rail) + self._height_errors(counts))
        lateness = self._crossings(samples, counts) if faults.unclocked else np.full(len(counts), faults.continuous / 2)
        if len(samples):
            self._index, self._input, self._count = self._index + len(samples), samples[-1], counts[-1]

        # Earlier folds are still settling, so the response is worked out from further back.
        new = slice(self._recent.shape[1], None)
        level, lateness = both = np.concatenate([self._recent, [level, lateness]], axis=1)
        self._recent = both[:, -_MEMORY:].copy()
        if not faults.continuous:
            subtracted = respond(level, faults, lateness)[new]
            return Folding(counts, subtracted, subtracted, np.empty((0, len(counts))))

        def late(by: NDArray) -> NDArray:
            rows = continuous.late_impulses(np.diff(level, prepend=0), by + _unseen_settling(faults), self._order)
            return np.array([respond(row, faults) for row in rows])

        after, impulses = respond(level, faults), late(lateness)
        # The bits stand for the feedback's pulses, which an excess delay moves against the folds.
        residue = after + continuous.as_input(late(lateness - faults.excess_delay) if faults.excess_delay else impulses)
        before = _delayed(after, 1)
        impulses[0] += after - before
        return Folding(counts, residue[new], before[new], impulses[:, new])

    def _height_errors(self, counts: NDArray) -> NDArray | float:
        """In steps, summed over all folds so far."""
        if not (self._faults.height_error and len(counts)):
            return 0.0
        draws = noise.normal(self._faults.seed, noise.Source.HEIGHT, self._rail, self._index + np.arange(len(counts)))
        drift = self._drift + np.cumsum(draws * np.sqrt(np.abs(np.diff(counts, prepend=self._count))))
        self._drift = drift[-1]
        return self._faults.height_error * drift

    def _crossings(self, samples: NDArray, counts: NDArray) -> NDArray:
        """At each fold, the part of the way from the sample before at which the input crossed the threshold."""
        changes, rises = np.diff(counts, prepend=self._count), np.diff(samples, prepend=self._input)
        crossed = (2 * counts - changes) * self._threshold + np.sign(changes) * self._hysteresis
        return 1 - np.divide(samples - crossed, rises, out=np.ones(len(samples)), where=changes != 0)


@compiled
def count_folds(rail: NDArray, threshold: float, hysteresis: float, count: float = 0.0) -> NDArray:
    """The comparator: at each sample, the least change of count k that brings rail − 2λk into [−λ − H, λ + H)."""
    counts = np.empty(len(rail))
    for n in range(len(rail)):
        fewest = np.floor((rail[n] - hysteresis) / (2 * threshold) + 0.5)
        most = np.floor((rail[n] + hysteresis) / (2 * threshold) + 0.5)
        count = min(max(count, fewest), most)
        counts[n] = count
    return counts


def levels(counts: NDArray, faults: Faults, rail: int) -> NDArray:
    """The rung for each fold count, in steps of 2λ. `rail` is 0 for the real one, and 1 for the imaginary."""
    steps = counts * (1 + np.where(counts > 0, faults.gain_up, faults.gain_down))
    if faults.level_error:
        steps += faults.level_error * (counts != 0) * noise.normal(faults.seed, noise.Source.LEVEL, rail, counts)
    return steps


def respond(level: NDArray, faults: Faults, lateness: NDArray | None = None) -> NDArray:
    """How the residue follows `level`, from 0. A fold has a whole sample to start settling in, less its `lateness`."""
    late = _delayed(level, faults.delay)
    jumps = np.diff(late, prepend=0)
    if faults.settling:
        time = 1.0 if lateness is None or not faults.unclocked else 1 - _delayed(lateness, faults.delay)
        late -= _decay(jumps * np.exp(-time / faults.settling), math.exp(-1 / faults.settling))
    if faults.overshoot:
        late += faults.overshoot * _decay(jumps, faults.overshoot_decay)
    return late


def _unseen_settling(faults: Faults) -> float:
    """An exponential delays a step by τ on average. This is what `respond`, which moves once a sample, leaves out."""
    if not faults.settling:
        return 0.0
    unsettled = math.exp(-1 / faults.settling)
    return faults.settling - unsettled / (1 - unsettled)


def _delayed(values: NDArray, samples: int) -> NDArray:
    return np.concatenate([np.zeros(samples), values])[: len(values)]


@compiled
def _decay(jumps: NDArray, ratio: float) -> NDArray:
    """Each jump, dying away by `ratio` in a sample."""
    tails = jumps.copy()
    for n in range(1, len(tails)):
        tails[n] += ratio * tails[n - 1]
    return tails
