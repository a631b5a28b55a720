"""The bins between the signal's band and the shaped noise, in which Algorithm 1 looks for the folds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq.errors import InputError

# The low-frequency power density of one rail of the loop state u, by order: the upper end of what the float model
# shows while the loop is not overloaded.
STATE_DENSITY = {1: 0.35, 2: 3.0}
# The step 2λ at the default threshold, for when λ is not known.
USUAL_STEP = 1.2
# The pencil's time grows with the cube of M₂ − M₁: these take about a second and half a minute.
MOST_CHOSEN_BINS = 2000
MOST_BINS = 6000


@dataclass(frozen=True)
class Bounds:
    """The paper's M₁, M₂ and M₃: instants come from the bins M₁ ≤ m < M₂, and heights from M₁ ≤ m < M₃."""

    first: int
    instants_end: int
    heights_end: int

    def __post_init__(self) -> None:
        whole = all(isinstance(bound, Integral) for bound in (self.first, self.instants_end, self.heights_end))
        if not (whole and 0 < self.first < self.heights_end <= self.instants_end):
            raise InputError(
                "bounds must be whole numbers with 0 < M₁ < M₃ ≤ M₂, "
                f"not M₁ = {self.first}, M₂ = {self.instants_end}, M₃ = {self.heights_end}"
            )
        if self.width > MOST_BINS:
            raise InputError(f"M₂ − M₁ can be at most {MOST_BINS}, not {self.width}")

    @property
    def width(self) -> int:
        return self.instants_end - self.first


def as_bounds(bounds: Bounds | Sequence[int] | None) -> Bounds | None:
    """Callers may give (M₁, M₂, M₃)."""
    if bounds is None or isinstance(bounds, Bounds):
        return bounds
    if np.shape(bounds) != (3,):
        raise InputError(f"bounds must be the three bins (M₁, M₂, M₃), not {bounds!r}")
    return Bounds(*bounds)


def highest_signal_bin(bandwidth: float, length: int) -> int:
    """The paper's M. The margin keeps a bandwidth given as M/N from rounding down to M − 1."""
    return math.floor(bandwidth * length + 1e-6)


def difference_gain(bins: ArrayLike, length: int) -> NDArray[np.float64]:
    """|1 − exp(−jω)|, the gain of one difference at these bins."""
    return 2 * np.sin(math.pi / length * np.asarray(bins))


def shaped_noise(at_bin: int, length: int, order: int) -> float:
    """The RMS value of one rail's quantisation noise in this bin of the differenced bits."""
    return math.sqrt(STATE_DENSITY[order] * length) * float(difference_gain(at_bin, length)) ** (order + 1)


def choose_bounds(length: int, order: int, highest_bin: int, *, noise: float | None = None) -> Bounds:
    """From just above the signal up to where the shaped noise in a bin reaches `noise`.

    A fifth of a fold's worth places folds best, and is the default; where that leaves too few bins to separate them,
    the interval grows up to a whole fold's worth. Heights get its lowest 40 %, which the paper's sweeps favour.
    """

    def bin_with(level: float) -> int:
        gain = (level / math.sqrt(STATE_DENSITY[order] * length)) ** (1 / (order + 1))
        return int(length / math.pi * math.asin(min(gain / 2, 1)))

    first = highest_bin + 1
    if noise is None:
        noisy_bin = min(max(bin_with(USUAL_STEP / 5), 3 * first, first + 150), bin_with(USUAL_STEP))
    else:
        noisy_bin = bin_with(noise)
    width = min(noisy_bin - first, MOST_CHOSEN_BINS)
    if width < 8:
        raise InputError(
            f"the signal fills {highest_bin} bins and the shaped noise hides the folds from bin {noisy_bin} on, "
            "which leaves Algorithm 1 no room: oversample more, or use the stream method"
        )
    return Bounds(first, first + width, first + 2 * width // 5)
