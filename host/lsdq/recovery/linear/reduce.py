"""From a rail to B-spline means of it at a lower rate. The folds are added there, in closed form."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.model import IDEAL_RESPONSE, RESPONSE_LEAD, Integers, Samples, shaped_density
from lsdq_model.compiled import compiled

# The taps are padded to a multiple of this, which spares the vector loop its remainder.
_LANES = 16
# Aliases on each side that count towards a spectrum. The next is over 70 dB down.
_ALIASES = 4


@dataclass(frozen=True)
class Reduction:
    """Reduced sample j is a B-spline mean about converter sample j·`step`, for a loop of that `order`."""

    order: int
    step: int

    @property
    def spline_order(self) -> int:
        """Two above the loop's, so that little shaped noise is aliased; and even, so that there is a middle tap."""
        return 4 if self.order <= 2 else 6

    @property
    def taps(self) -> Samples:
        return b_spline(self.step, self.spline_order)

    @property
    def reach(self) -> int:
        return self.spline_order * (self.step - 1) // 2

    @cached_property
    def first(self) -> int:
        """The first reduced sample that needs nothing from before the rail."""
        return -(-self.reach // self.step)

    def stream(self) -> "StreamingFir":
        """A filter that gives the reduced samples from `first` on."""
        return StreamingFir(self.taps, step=self.step, skip=self.first * self.step - self.reach)

    def means(self, rail: NDArray, start: int, stop: int) -> Samples:
        """The reduced samples from `start` to `stop`, which must lie wholly on the rail."""
        # These are only tested, so single precision will do, and is twice as quick.
        first, taps = start * self.step - self.reach, self.taps.astype(np.float32)
        return correlate(rail[first : first + (stop - start - 1) * self.step + len(taps)], taps, self.step)

    def gain(self, frequencies: Samples) -> Samples:
        """At frequencies in cycles per reduced sample."""
        return (np.sinc(frequencies) / np.sinc(frequencies / self.step)) ** self.spline_order

    def densities(self, frequencies: Samples) -> tuple[Samples, Samples]:
        """The reduced samples' spectra for the shaped noise and for unit white noise, aliases included."""
        aliases = frequencies + np.arange(-_ALIASES, _ALIASES + 1)[:, None]
        real = (aliases > -self.step / 2) & (aliases <= self.step / 2)
        white = self.gain(aliases * real) ** 2 * real / self.step
        return (white * shaped_density(self.order, math.tau * aliases / self.step)).sum(axis=0), white.sum(axis=0)

    def fold_shape(self, response: Samples = IDEAL_RESPONSE, difference: int = 0) -> Samples:
        """A fold of unit height, or a `difference` of it, as :meth:`superpose` takes it."""
        if response is IDEAL_RESPONSE and not difference:
            return _ideal_shape(self)
        return _shape(self, response, difference)

    def superpose(self, shape: Samples, at: Integers, heights: Samples, start: int, stop: int) -> Samples:
        """What folds of that shape, at those converter samples, add to the reduced samples from `start` to `stop`."""
        return _superpose(
            shape, self.step, at - (self.reach + RESPONSE_LEAD + start * self.step), heights, stop - start
        )


def _shape(reduction: Reduction, response: Samples, difference: int) -> Samples:
    impulse = np.diff(np.pad(response, (0, difference), "edge"), difference + 1, prepend=np.zeros(difference + 1))
    shape = np.cumsum(np.convolve(reduction.taps, impulse))
    # Rounding would otherwise add up over the folds.
    shape[-1] = difference == 0
    return shape


@lru_cache(maxsize=8)
def _ideal_shape(reduction: Reduction) -> Samples:
    return _shape(reduction, IDEAL_RESPONSE[: RESPONSE_LEAD + 1], 0)


@lru_cache(maxsize=64)
def b_spline(width: int, order: int) -> Samples:
    """`order` running means of `width` samples, one after the other, as one kernel."""
    kernel = np.ones(1)
    for _ in range(order):
        sums = np.cumsum(np.pad(kernel, (width, width - 1)))
        kernel = (sums[width:] - sums[:-width]) / width
    return kernel


class StreamingFir:
    """A symmetric FIR that keeps every `step`-th output, for input that comes in pieces."""

    def __init__(self, taps: Samples, *, step: int = 1, skip: int = 0) -> None:
        self._taps, self._step, self._skip = taps, step, skip
        self._held: NDArray = np.empty(0, np.float32)

    def push(self, samples: NDArray) -> Samples:
        skipped = min(self._skip, len(samples))
        self._skip -= skipped
        held, samples = self._held, samples[skipped:]
        # Only the few outputs that straddle two pieces need them joined.
        seam = np.concatenate([held, samples[: len(self._taps) + self._step]])
        straddling = correlate(seam, self._taps, self._step)
        start = len(straddling) * self._step - len(held)
        if start < 0:
            self._held = seam[start + len(held) :]
            return straddling
        output = correlate(samples[start:], self._taps, self._step)
        self._held = samples[start + len(output) * self._step :].copy()
        return np.concatenate([straddling, output])


@compiled(fastmath=True)
def correlate(samples: NDArray, taps: NDArray, step: int) -> NDArray:
    """Every `step`-th output of an FIR, where its taps lie wholly on the samples."""
    output = np.empty(max(0, (len(samples) - len(taps)) // step + 1))
    padded, last = np.zeros(-(-len(taps) // _LANES) * _LANES + 1, taps.dtype), len(output) - 1
    padded[: len(taps)] = taps
    # Four outputs at once share each tap's load, and keep the multipliers busy.
    for j in range(0, len(output), 4):
        k, m, n = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a = b = c = d = padded[-1]  # a zero of the taps' precision
        for i in range(min(len(padded) - 1, len(samples) - n * step)):
            a += padded[i] * samples[np.uint64(j * step + i)]
            b += padded[i] * samples[np.uint64(k * step + i)]
            c += padded[i] * samples[np.uint64(m * step + i)]
            d += padded[i] * samples[np.uint64(n * step + i)]
        output[j], output[k], output[m], output[n] = a, b, c, d
    return output


@compiled
def _superpose(shape: NDArray, step: int, onsets: NDArray, heights: NDArray, length: int) -> NDArray:
    """output[j] = Σ height·shape[j·step − onset], where the shape is 0 before it starts and keeps its last value."""
    output, settled = np.zeros(length), np.zeros(length + 1)
    for fold in range(len(onsets)):
        j = max(0, -(-onsets[fold] // step))
        while j < length and j * step - onsets[fold] < len(shape) - 1:
            output[j] += heights[fold] * shape[j * step - onsets[fold]]
            j += 1
        settled[min(j, length)] += heights[fold] * shape[-1]
    level = 0.0
    for j in range(length):
        level += settled[j]
        output[j] += level
    return output
