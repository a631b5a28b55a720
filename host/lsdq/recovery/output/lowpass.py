"""The low-pass: from the unfolded coarse samples to the envelope at any instant.

The *coarse* samples are a reduction to some 16 times the bandwidth. A least-squares FIR on them is flat over the
band, the droop of the two splines included, and beyond it passes as little shaped noise as its length allows. A spline
of degree 7 then interpolates. A run of samples is continued past its ends by prediction, so that they do not ring.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.linear.reduce import Reduction, StreamingFir
from lsdq.recovery.linear.whitening import solve
from lsdq.recovery.linear.window_fit import fit_window
from lsdq.recovery.model import Samples
from lsdq_model.compiled import compiled

MIN_BANDWIDTH = 1e-7
MAX_BANDWIDTH = 0.25

_COARSE_PER_CYCLE = 16
# The weight of the band's error against the noise, at a bandwidth of 1e-4: about the SNR that each order reaches.
_FLATNESS = {1: 3e7, 2: 3e8, 3: 3e9, 4: 1e10}
_LONGEST_CONTEXT = 272
# A prediction in a widened band can magnify a faint skirt, or a fault at the end, a hundred times. Where it helps, it
# has been seen to ring by up to 1.5 times what the narrow one leaves out.
_MOST_RINGING = 2.0
_SPLINE_ORDER = 8
_SPLINE_REACH = _SPLINE_ORDER // 2


@dataclass(frozen=True, eq=False)
class Lowpass:
    """`taps` filter the coarse samples that `reduction` gives. `ripple` is the rms error of the gain over the band."""

    bandwidth: float
    reduction: Reduction
    taps: Samples
    ripple: float

    @property
    def step(self) -> int:
        return self.reduction.step

    @property
    def edge(self) -> float:
        """In rad/sample."""
        return math.tau * self.bandwidth

    @property
    def taps_reach(self) -> int:
        return len(self.taps) // 2

    @property
    def context(self) -> int:
        """How many coarse samples a prediction must agree with, for its error not to ring through the taps."""
        return min(2 * self.taps_reach, _LONGEST_CONTEXT)

    @property
    def reach(self) -> int:
        return (self.taps_reach + _SPLINE_REACH) * self.step + self.reduction.reach

    def gain(self, frequencies: Samples) -> Samples:
        """From the coarse samples to the output, at frequencies in cycles per coarse sample."""
        cosines = np.polynomial.chebyshev.chebval(np.cos(math.tau * frequencies), self.taps[self.taps_reach :])
        return (2 * cosines - self.taps[self.taps_reach]) * _spline_gain(frequencies, self.step)


def reach(bandwidth: float) -> int:
    """The number of converter samples on either side on which an output sample depends."""
    return design(bandwidth).reach


@lru_cache(maxsize=16)
def design(bandwidth: float, order: int = 2) -> Lowpass:
    """The low-pass for an envelope that ends at `bandwidth` cycles/sample. The second order's reaches farthest."""
    reduction = Reduction(order, max(1, int(1 / (_COARSE_PER_CYCLE * bandwidth))))
    edge = bandwidth * reduction.step
    # A narrow band holds so little noise that flatness and a short reach matter most; a wide one, the reverse.
    cycles = float(np.interp(math.log10(bandwidth), [-4, -3, -2.7], [5, 8, 16]))
    flatness = float(np.clip(_FLATNESS[order] * (1e-4 / bandwidth) ** 1.5, 1e5, max(1e9, _FLATNESS[order])))
    lags = np.arange(round(cycles / edge) + (order <= 2))

    def response(frequencies: Samples) -> Samples:
        droop = reduction.gain(frequencies) * _spline_gain(frequencies, reduction.step)
        return np.cos(math.tau * np.outer(frequencies, lags)) * droop[:, None]

    nodes, weights = np.polynomial.legendre.leggauss(48)
    band, band_weights = response((nodes + 1) * edge / 2), flatness * np.sqrt(weights * edge / 2)
    everywhere = np.linspace(0, 0.5, 2 * len(lags) + 64)
    noise = (everywhere / edge) ** order * math.sqrt(everywhere[1])
    system = np.vstack([band * band_weights[:, None], response(everywhere) * noise[:, None]])
    cosines = solve(system, np.concatenate([band_weights, 0 * noise]), np.full(len(lags), 1e3)).estimate
    taps = np.concatenate([cosines[:0:-1] / 2, cosines[:1], cosines[1:] / 2])
    return Lowpass(bandwidth, reduction, taps, math.sqrt(weights @ (band @ cosines - 1) ** 2 / 2))


def filtered(rail: NDArray, bandwidth: float, order: int = 2, decimate: int = 1) -> Samples:
    """A whole rail whose residue is already put back, through the low-pass."""
    lowpass = design(bandwidth, order)
    stream = LowpassStream(lowpass, decimate)
    stream.push(lowpass.reduction.stream().push(np.ascontiguousarray(rail, float)))
    return stream.take(len(rail), last=True)


class LowpassStream:
    """Takes the coarse samples from `lowpass.reduction.first` on."""

    def __init__(self, lowpass: Lowpass, decimate: int) -> None:
        self._lowpass, self._interpolator = lowpass, _Interpolator(lowpass, decimate)
        self._filter: StreamingFir | None = None
        self._recent, self._lead = np.empty(0), lowpass.reduction.first + _SPLINE_REACH
        self._coefficients: list[Samples] = []

    def push(self, values: Samples) -> None:
        self._recent = np.concatenate([self._recent, values])
        if self._filter:
            self._coefficients.append(self._filter.push(values))
            self._recent = self._recent[-self._lowpass.context :]
        elif len(self._recent) >= self._lowpass.context:
            self._open()

    def cut(self, tail: int = 0) -> None:
        """End the run here, so that it is filtered apart from what follows. It gives `tail` outputs past its end."""
        if len(self._recent):
            fir = self._filter or self._open()
            self._coefficients.append(fir.push(self._continued(self._recent, tail)))
            self._filter, self._recent, self._lead = None, np.empty(0), 0

    def take(self, length: int, *, last: bool) -> Samples:
        """The output samples that are now final, within a record of `length` converter samples so far."""
        if last:
            self.cut(2 * _SPLINE_REACH + self._lowpass.reduction.first)
        coefficients, self._coefficients = np.concatenate([np.empty(0), *self._coefficients]), []
        return self._interpolator.push(coefficients, length)

    def _open(self) -> StreamingFir:
        self._filter = StreamingFir(self._lowpass.taps)
        before = self._continued(self._recent[::-1], self._lead)[::-1]
        self._coefficients.append(self._filter.push(np.concatenate([before, self._recent])))
        return self._filter

    def _continued(self, values: Samples, extra: int) -> Samples:
        """What follows `values`, as far as the taps reach and `extra` more."""
        lowpass, known = self._lowpass, values[-self._lowpass.context :]
        # One length for both ends, so that they share a factorisation.
        beyond = lowpass.taps_reach + 2 * _SPLINE_REACH + lowpass.reduction.first
        window = fit_window(known, lowpass.reduction, lowpass.edge, beyond=beyond)
        envelope = window.envelope
        if window.prior.edge > lowpass.edge:
            narrow = fit_window(known, lowpass.reduction, lowpass.edge, beyond=beyond, widest=1).envelope
            ringing = np.convolve((envelope - narrow)[len(known) :], lowpass.taps)[: lowpass.taps_reach]
            if np.abs(ringing).max() > _MOST_RINGING * np.abs(known - narrow[: len(known)]).max():
                envelope = narrow
        return envelope[len(known) : len(known) + lowpass.taps_reach + extra]


def _spline_gain(frequencies: Samples, step: int) -> Samples:
    if step > 1:
        return np.sinc(frequencies) ** _SPLINE_ORDER
    # Read only at its knots, the spline is an FIR whose images fall on the band itself.
    lags = np.arange(_SPLINE_ORDER) - (_SPLINE_REACH - 1)
    return np.cos(math.tau * np.outer(frequencies, lags)) @ _spline_pieces()[0]


class _Interpolator:
    """The last stage. It takes the spline's coefficients from number −`_SPLINE_REACH` on."""

    def __init__(self, lowpass: Lowpass, decimate: int) -> None:
        self._step, self._decimate = lowpass.step, decimate
        self._held = np.empty(0)
        self._first = -_SPLINE_REACH
        self._position = 0

    def push(self, coefficients: Samples, length: int) -> Samples:
        """The output samples that these coefficients complete, within a record of `length` samples so far."""
        held = np.concatenate([self._held, coefficients])
        stop = min(length, (self._first + len(held) - _SPLINE_REACH) * self._step)
        count = max(0, -((self._position - stop) // self._decimate))
        offset = self._position - self._first * self._step
        output = _evaluate(held, _spline_pieces(), self._step, offset, self._decimate, count)
        self._position += count * self._decimate
        used = min(len(held), self._position // self._step - _SPLINE_REACH - self._first)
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


@compiled(fastmath={"contract"})
def _evaluate(coefficients: NDArray, pieces: NDArray, step: int, offset: int, stride: int, count: int) -> NDArray:
    output = np.empty(count)
    polynomial = np.empty(_SPLINE_ORDER)
    done = 0
    while done < count:
        interval, phase = divmod(offset + done * stride, step)
        for power in range(_SPLINE_ORDER):
            total = 0.0
            for i in range(_SPLINE_ORDER):
                total += pieces[power, i] * coefficients[interval - _SPLINE_REACH + 1 + i]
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
