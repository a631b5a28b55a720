"""One rail from up-chirped bits to envelope samples."""

import numba
import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.bridging import Breach, Bridge
from lsdq.recovery.check import unfold
from lsdq.recovery.lowpass import Interpolator, Lowpass, coarse_sampler
from lsdq.recovery.unfolding import Unfolder


class Rail:
    def __init__(self, parameters: Parameters, threshold: float, lowpass: Lowpass, start_folds: int) -> None:
        self._threshold = threshold
        self._unfolder = Unfolder(parameters, threshold)
        self._sampler = coarse_sampler(lowpass)
        self._bridge = Bridge(lowpass, parameters.order, start_folds)
        self._interpolator = Interpolator(lowpass, parameters.decimate)
        self._length, self._count = 0, 0.0

    @property
    def breaches(self) -> list[Breach]:
        return self._bridge.breaches

    def push(self, samples: NDArray[np.float64], *, last: bool) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Returns the envelope samples that are now final, and rows of (index, step) for the folds found."""
        unfolded = self._unfolder.push(samples, last=last)
        folds = _changes(unfolded.counts, self._count, self._length)
        self._count += folds[:, 1].sum()
        self._length += len(unfolded.rail)

        coarse = self._sampler.push(unfold(unfolded.rail, unfolded.counts, self._threshold))
        reported = len(self.breaches)
        coefficients = self._bridge.push(coarse, unfolded.troubles, self._threshold, last=last)
        bridged = np.array([(b.middle, b.folds) for b in self.breaches[reported:]], np.int64).reshape(-1, 2)
        return self._interpolator.push(coefficients, self._length), np.concatenate([folds, bridged])


@numba.njit(cache=True)
def _changes(counts: NDArray, count: float, first: int) -> NDArray:
    """Where the counts move from `count`. Fractional ones must get well past a half, so that a crossing is one fold."""
    changes, found = np.empty((len(counts), 2), np.int64), 0
    for n in range(len(counts)):
        if abs(counts[n] - count) > 0.75:
            step = np.rint(counts[n] - count)
            changes[found, 0], changes[found, 1] = first + n, step
            count += step
            found += 1
    return changes[:found]
