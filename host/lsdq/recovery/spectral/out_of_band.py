"""What unfolding leaves above the signal's band: nothing but shaped noise, if every fold was found.

In the differenced bits each fold is an impulse and the noise rises as ω^(order + 1), so bins are weighted by
1/(ω^(2·order + 2) + corner^(2·order + 2)). A high corner sees a short stretch of time, which separates neighbouring
folds. A low one averages long enough to place each exactly.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from lsdq.recovery.spectral.bounds import STATE_DENSITY, difference_gain


class OutOfBand:
    """One rail's bins above the signal's band, weighted, and without what the loop's state leaves at the ends.

    `corner` is in rad/sample. By default it is the band's edge, where the noise is least.
    """

    def __init__(self, rail: NDArray, order: int, first_bin: int, corner: float | None = None) -> None:
        self.length = len(rail)
        self.edge = math.tau * first_bin / self.length
        self.corner = corner or self.edge
        bins = np.arange(self.length // 2 + 1)
        power = 2 * order + 2
        self.weights = 1 / (STATE_DENSITY[order] * (difference_gain(bins, self.length) ** power + self.corner**power))
        self.weights[:first_bin] = 0
        self.kernel = fft.irfft(self.weights, self.length)
        self._differences = rail - np.roll(rail, 1)
        # The state ends elsewhere than it began, which adds an unknown amount to each of the first `order` samples.
        self._ends = np.zeros((order, order + 1))
        for sample in range(order):
            self._ends[sample, sample : sample + 2] = 1, -1

    def pulse_energy(self, step: float) -> float:
        """The misfit of one fold that is one sample out of place."""
        return float(2 * step**2 * (self.kernel[0] - self.kernel[1]))

    def fold_penalty(self, step: float) -> float:
        """What a fold must take off the misfit to be believed: more than the loop's idle tones or ringing would."""
        return 20 + 0.1 * self.pulse_energy(step)

    def gram(self, instants: NDArray, shift: int = 0) -> NDArray:
        """The weighted inner products of unit folds at these instants with the same folds `shift` samples later."""
        return self.kernel[(instants[:, None] - instants + shift) % self.length]

    def unfolded(self, steps: NDArray) -> tuple[NDArray, NDArray]:
        """What is left of the differenced bits once `steps` are undone, and its correlation with a unit fold."""
        left = self._differences + steps
        start = np.arange(self._ends.shape[1])
        gram = self._ends @ self.gram(start) @ self._ends.T
        overlap = self._ends @ [self.kernel @ np.roll(left, -sample) for sample in start]
        left[start] -= linalg.lstsq(gram, overlap)[0] @ self._ends
        return left, fft.irfft(self.weights * fft.rfft(left), self.length)
