"""The signal model that every stage works to.

After the up-chirp, each rail (the real or the imaginary part) of the bits is

    m·q = envelope − residue + white noise + shaped noise.

The *envelope* is bandlimited. The *residue* is what the folder subtracted: a table of levels, indexed by the fold
count, through a short settling response. An ideal folder has levels 2λ apart, and settles at once. The *shaped noise*
is the loop's: the difference, of the loop's order, of its last integrator.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq.recovery import spans
from lsdq.recovery.limits import STRONG_NOISE
from lsdq_model import loops

Samples = NDArray[np.float64]
# Single precision rounds 150 dB down and white, which is far less than any loop leaves in its band.
Rail = NDArray[np.float32]
Integers = NDArray[np.int64]

# Both were measured on the float model at λ = 0.6, with and without a chirp. By order: the variance of the white error
# that would give the noise just above the band; and the last integrator's mean, as a multiple of the loop's input.
_ERROR_VARIANCE = {1: 1 / 3, 2: 1.0, 3: 0.27, 4: 0.27}
STATE_GAIN = {1: 0.0, 2: 0.78, 3: 3.0, 4: 25.0}

# Stands for λ while none is known: no loop's input gets this far, so nothing folds.
NO_THRESHOLD = 4.0

# A settling response covers this many samples before its fold's index, and this many from it on.
RESPONSE_LEAD, RESPONSE_TAIL = 12, 160
IDEAL_RESPONSE = np.repeat([0.0, 1.0], [RESPONSE_LEAD, RESPONSE_TAIL])
# The rms, in samples, of an instant that falls anywhere between two samples.
UNCLOCKED_JITTER = 12**-0.5

_noise_transfer = cache(loops.noise_transfer)


def shaped_density(order: int, frequencies: ArrayLike) -> Samples:
    """The shaped noise's spectral density at frequencies in rad/sample. White noise of unit rms has a density of 1."""
    radians = np.asarray(frequencies, float)
    denominator = np.polynomial.polynomial.polyval(np.exp(-1j * radians), _noise_transfer(order)[1])
    return _ERROR_VARIANCE[order] * (2 * np.sin(radians / 2)) ** (2 * order) / np.abs(denominator) ** 2


class Folds(NamedTuple):
    """Changes of one rail's fold count, in order: by `step` at the sample `at`."""

    at: Integers = np.empty(0, np.int64)
    step: Integers = np.empty(0, np.int64)

    def between(self, start: float, stop: float) -> "Folds":
        first, last = self.at.searchsorted((start, stop)).tolist()
        return Folds(self.at[first:last], self.step[first:last])

    def outside(self, gaps: list[spans.Span]) -> "Folds":
        kept = ~spans.contain(gaps, self.at) if gaps else slice(None)
        return Folds(self.at[kept], self.step[kept])

    def shifted(self, samples: int) -> "Folds":
        return Folds(self.at + samples, self.step)

    def reversed(self, length: int) -> "Folds":
        """As they are in a rail of `length` samples that is read backward."""
        return Folds(length - self.at[::-1], -self.step[::-1])

    def counts(self, start_count: int) -> Integers:
        """The count before the first fold, and after each."""
        return np.concatenate([[start_count], self.step]).cumsum()

    def each_sample(self, length: int) -> Integers:
        """The count at each of so many samples, from 0."""
        return np.repeat(self.counts(0), np.diff(self.at, prepend=0, append=length))

    def net(self, before: float) -> int:
        """The count's change up to a sample."""
        return int(self.step[: self.at.searchsorted(before)].sum())

    @classmethod
    def of(cls, counts: Integers) -> Self:
        """From the count at each sample."""
        at = np.flatnonzero(np.diff(counts)) + 1
        return cls(at, counts[at] - counts[at - 1])

    @classmethod
    def joined(cls, *parts: "Folds") -> Self:
        return cls(np.concatenate([part.at for part in parts]), np.concatenate([part.step for part in parts]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Folder:
    """What the decoder takes one rail's folding circuit to be.

    Attributes:
        threshold: λ, half the mean step.
        trip: The comparator folds where y, less its cell's centre, passes ±`trip`. Ideally that is λ + H.
        hysteresis: H.
        delay: The samples by which a fold follows its comparator.
        slack: How far off `trip` may be.
        first_count: The fold count that `levels` and `centres` start at. Beyond them the steps are 2λ.
        response: A fold's step response, laid out as `IDEAL_RESPONSE` is.
        unclocked: Whether folds fall anywhere between the samples.
        noise: The rms of the white noise.
    """

    threshold: float
    trip: float
    hysteresis: float = 0.0
    delay: float = 0.0
    slack: float = 0.0
    first_count: int = 0
    levels: Samples = field(default_factory=lambda: np.zeros(1))
    centres: Samples = field(default_factory=lambda: np.zeros(1))
    response: Samples = field(default_factory=lambda: IDEAL_RESPONSE)
    unclocked: bool = False
    noise: float = 0.0

    @classmethod
    def ideal(cls, threshold: float, hysteresis: float) -> Self:
        return cls(threshold=threshold, trip=threshold + hysteresis, hysteresis=hysteresis)

    @property
    def settles_at_once(self) -> bool:
        return self.response is IDEAL_RESPONSE

    @property
    def is_plain(self) -> bool:
        """Whether its steps are even, and its folds sharp."""
        return len(self.levels) == 1 and self.settles_at_once and not self.unclocked

    @property
    def is_strongly_noisy(self) -> bool:
        """Whether the noise may be strong. The decoder assumes up to a fifth less than there is."""
        return self.noise > 0.8 * STRONG_NOISE * self.threshold

    def middle(self, count: int) -> float:
        """The envelope midway between the thresholds of a fold count."""
        level = self.heights(Folds(np.array([0]), np.array([count])), 0)[0]
        return float(level + self.centres.take(count - self.first_count, mode="clip"))

    def heights(self, folds: Folds, start_count: int) -> Samples:
        """By how much each fold moves the residue."""
        if len(self.levels) == 1:
            return np.asarray(2 * self.threshold * folds.step, float)
        cells = folds.counts(start_count - self.first_count)
        listed = np.clip(cells, 0, len(self.levels) - 1)
        return np.diff(self.levels[listed] + 2 * self.threshold * (cells - listed))
