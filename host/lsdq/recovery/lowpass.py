"""The low-pass that turns an unfolded rail into the envelope, in three stages.

A cubic B-spline decimates to the *coarse* rate, some 16 samples to a cycle of the band's edge. A least-squares FIR
there is flat over the band, the droop of the other two stages included, and beyond it passes as little shaped noise as
its length allows. A spline of degree 7 then gives the envelope at any instant.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numba
import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]

MIN_BANDWIDTH = 1e-7
MAX_BANDWIDTH = 0.25

COARSE_PER_CYCLE = 16
# The weight of the band's error against the noise, at a bandwidth of 1e-4.
_FLATNESS = {1: 3e7, 2: 3e8}
_BLOCK = 1024
_LONGEST_CONTEXT = 272
_SMOOTHING_ORDER = 4
_SPLINE_ORDER = 8
SPLINE_REACH = _SPLINE_ORDER // 2


@dataclass(frozen=True, eq=False)
class Lowpass:
    """Coarse sample j is `smoothing` centred on converter sample j·`step`; `taps` filter the coarse samples."""

    bandwidth: float
    order: int
    step: int
    smoothing: Samples
    taps: Samples

    @property
    def smoothing_reach(self) -> int:
        return len(self.smoothing) // 2

    @property
    def taps_reach(self) -> int:
        return len(self.taps) // 2

    @property
    def context(self) -> int:
        """How many coarse samples a prediction must agree with, for its error not to ring through the taps."""
        return min(2 * self.taps_reach, _LONGEST_CONTEXT)

    @property
    def reach(self) -> int:
        return (self.taps_reach + SPLINE_REACH) * self.step + self.smoothing_reach

    @property
    def first_coarse(self) -> int:
        """The first coarse sample that needs nothing from before the record."""
        return -(-self.smoothing_reach // self.step)


def reach(bandwidth: float) -> int:
    """The number of converter samples on either side on which an output sample depends."""
    return design(bandwidth).reach


@lru_cache(maxsize=16)
def design(bandwidth: float, order: int = 2) -> Lowpass:
    """The low-pass for an envelope that ends at `bandwidth` cycles/sample. Its reach is the same for both orders."""
    step = max(1, int(1 / (COARSE_PER_CYCLE * bandwidth)))
    edge = bandwidth * step
    # A narrow band holds so little noise that flatness and a short reach matter most; a wide one, the reverse.
    cycles = float(np.interp(math.log10(bandwidth), [-4, -3, -2.7], [5, 8, 16]))
    flatness = float(np.clip(_FLATNESS[order] * (1e-4 / bandwidth) ** 1.5, 1e5, 1e9))
    lags = np.arange(round(cycles / edge) + 1)

    def response(frequencies: Samples) -> Samples:
        droop = (np.sinc(frequencies) / np.sinc(frequencies / step)) ** _SMOOTHING_ORDER
        droop *= _spline_gain(frequencies, step)
        return np.cos(math.tau * np.outer(frequencies, lags)) * droop[:, None]

    nodes, weights = np.polynomial.legendre.leggauss(48)
    band_weights = flatness * np.sqrt(weights * edge / 2)
    everywhere = np.linspace(0, 0.5, 2 * len(lags) + 64)
    noise = (everywhere / edge) ** order * math.sqrt(everywhere[1])
    system = np.vstack(
        [response((nodes + 1) * edge / 2) * band_weights[:, None], response(everywhere) * noise[:, None]]
    )
    cosines = np.linalg.lstsq(system, np.concatenate([band_weights, 0 * noise]), rcond=0)[0]
    taps = np.concatenate([cosines[:0:-1] / 2, cosines[:1], cosines[1:] / 2])
    return Lowpass(bandwidth, order, step, b_spline(step, _SMOOTHING_ORDER), taps)


@lru_cache(maxsize=64)
def b_spline(width: int, order: int) -> Samples:
    """`order` running means of `width` samples, one after the other, as one kernel."""
    kernel = np.ones(1)
    for _ in range(order):
        sums = np.cumsum(np.pad(kernel, (width, width - 1)))
        kernel = (sums[width:] - sums[:-width]) / width
    return kernel


def _spline_gain(frequencies: Samples, step: int) -> Samples:
    if step > 1:
        return np.sinc(frequencies) ** _SPLINE_ORDER
    # Read only at its knots, the spline is an FIR whose images fall on the band itself.
    lags = np.arange(_SPLINE_ORDER) - (SPLINE_REACH - 1)
    return np.cos(math.tau * np.outer(frequencies, lags)) @ _spline_pieces()[0]


class StreamingFir:
    """A symmetric FIR that keeps every `step`-th output, for input that comes in pieces."""

    def __init__(self, taps: Samples, *, step: int = 1, skip: int = 0) -> None:
        self._taps, self._step, self._skip = taps, step, skip
        self._held = np.empty(0)

    def push(self, samples: Samples) -> Samples:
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


def coarse_sampler(lowpass: Lowpass) -> StreamingFir:
    """The first stage. Its first output is coarse sample `lowpass.first_coarse`."""
    skip = lowpass.first_coarse * lowpass.step - lowpass.smoothing_reach
    return StreamingFir(lowpass.smoothing, step=lowpass.step, skip=skip)


@numba.njit(cache=True, fastmath=True)
def correlate(samples: NDArray, taps: NDArray, step: int) -> NDArray:
    """Every `step`-th output of an FIR, where its taps lie wholly on the samples."""
    output = np.zeros(max(0, (len(samples) - len(taps)) // step + 1))
    if step == 1:
        # Tap by tap over a block that stays in the cache, which spares each output a sum across the vector lanes.
        for start in range(0, len(output), _BLOCK):
            block = output[start : start + _BLOCK]
            for i in range(len(taps)):
                tap, window = taps[i], samples[start + i : start + i + len(block)]
                for j in range(len(block)):
                    block[j] += tap * window[j]
        return output
    for j in range(len(output)):
        window = samples[j * step : j * step + len(taps)]
        total = 0.0
        for i in range(len(taps)):
            total += window[i] * taps[i]
        output[j] = total
    return output


class Interpolator:
    """The last stage. It takes the spline's coefficients from number −`SPLINE_REACH` on."""

    def __init__(self, lowpass: Lowpass, decimate: int) -> None:
        self._step, self._decimate = lowpass.step, decimate
        self._held = np.empty(0)
        self._first = -SPLINE_REACH
        self._position = 0

    def push(self, coefficients: Samples, length: int) -> Samples:
        """The output samples that these coefficients complete, within a record of `length` samples so far."""
        held = np.concatenate([self._held, coefficients])
        stop = min(length, (self._first + len(held) - SPLINE_REACH) * self._step)
        count = max(0, -((self._position - stop) // self._decimate))
        offset = self._position - self._first * self._step
        output = _evaluate(held, _spline_pieces(), self._step, offset, self._decimate, count)
        self._position += count * self._decimate
        used = min(len(held), self._position // self._step - SPLINE_REACH - self._first)
        self._held, self._first = held[used:].copy(), self._first + used
        return output


@cache
def _spline_pieces() -> Samples:
    """Row p, column i: what coefficient i of the eight around an interval adds to its polynomial's term tᵖ."""
    degree = _SPLINE_ORDER - 1
    pieces = np.zeros((_SPLINE_ORDER, _SPLINE_ORDER))
    for power, column in np.ndindex(pieces.shape):
        knot = degree - column
        terms = ((-1) ** k * math.comb(_SPLINE_ORDER, k) * (knot - k) ** (degree - power) for k in range(knot + 1))
        pieces[power, column] = math.comb(degree, power) * sum(terms) / math.factorial(degree)
    return pieces


@numba.njit(cache=True, fastmath={"contract"})
def _evaluate(coefficients: NDArray, pieces: NDArray, step: int, offset: int, stride: int, count: int) -> NDArray:
    output = np.empty(count)
    polynomial = np.empty(_SPLINE_ORDER)
    done = 0
    while done < count:
        interval, phase = divmod(offset + done * stride, step)
        for power in range(_SPLINE_ORDER):
            total = 0.0
            for i in range(_SPLINE_ORDER):
                total += pieces[power, i] * coefficients[interval - SPLINE_REACH + 1 + i]
            polynomial[power] = total
        within = output[done : done + (step - phase + stride - 1) // stride]
        for k in range(len(within)):
            time = (phase + k * stride) / step
            total = 0.0
            for power in range(_SPLINE_ORDER - 1, -1, -1):
                total = total * time + polynomial[power]
            within[k] = total
        done += len(within)
    return output
