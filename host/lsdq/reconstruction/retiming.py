"""A recovered signal at a rate that need not divide the bit rate."""

import math
from array import array
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.captures.nominal import Complete

# Lagrange interpolation through 12 points, at 16 to each 1/bandwidth, errs by less than −180 dB in the band.
_POINTS = 12
_POINTS_PER_CYCLE = 16
_OUTPUTS_AT_ONCE = 1 << 14

_AUDIO_RATES = (8000, 16_000, 32_000, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000)
_LEAST_RATIO = 2.2  # of a rate to the band that it holds, as 44.1 kHz to 20 kHz


def usual_rate(highest_frequency: float, bit_rate: float) -> float:
    """The lowest audio rate, or round rate beyond those, that will do; or the next, if that divides the bit rate."""
    least = _LEAST_RATIO * highest_frequency
    decade = math.floor(math.log10(least))
    round_rates = [float(f"{digit}e{power}") for power in (decade, decade + 1) for digit in (1, 2, 5)]
    outside_audio = [rate for rate in round_rates if not _AUDIO_RATES[0] <= rate <= _AUDIO_RATES[-1]]
    rates = sorted(rate for rate in (*_AUDIO_RATES, *outside_audio) if rate >= least)
    dividing = [rate for rate in rates if rate < 1.25 * rates[0] and bit_rate % rate == 0]
    return float(min((dividing or rates)[0], bit_rate))


def bits_per_output(bit_rate: float, output_rate: float) -> float:
    """An int if the one rate divides the other."""
    ratio = bit_rate / output_rate
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=1e-12) else ratio


class Retimer:
    """Takes the signal at every `decimate`-th bit, and gathers it at the output rate, from the first bit on.

    It is the envelope that is smooth, so a chirp is taken off for the interpolation and put on again.
    """

    def __init__(self, nominal: Complete, output_rate: float) -> None:
        self._nominal, self._ratio = nominal, bits_per_output(nominal.bit_rate, output_rate)
        self._is_whole, self._is_complex = isinstance(self._ratio, int), False
        stride = nominal.bit_rate / (_POINTS_PER_CYCLE * nominal.bandwidth)
        self.decimate = max(1, int(self._ratio if self._is_whole else stride))
        self._held: NDArray[Any] = np.empty(0)
        self._first_held = self._made = 0
        # It grows in place, where joining a list of blocks would take twice the memory.
        self._output = array("d")

    def push(self, samples: NDArray[Any]) -> None:
        self._is_complex = np.iscomplexobj(samples)
        if self._is_whole:
            self._output.frombytes(samples.tobytes())
            return
        start = (self._first_held + len(self._held)) * self.decimate
        self._held = np.concatenate([self._held, self._nominal.up_chirp(samples, start=start, step=self.decimate)])
        if len(self._held) > _POINTS:
            self._interpolate((self._first_held + len(self._held) - _POINTS // 2) * self.decimate)
            self._first_held += len(self._held) - _POINTS
            self._held = self._held[-_POINTS:]

    def finish(self, bits: int) -> NDArray[Any]:
        if not self._is_whole:
            self._interpolate(bits)
        return np.frombuffer(self._output, np.complex128 if self._is_complex else np.float64)

    def _interpolate(self, bits: int) -> None:
        """Make the outputs that lie before so many bits."""
        stop, points = math.ceil(bits / self._ratio), min(_POINTS, len(self._held))
        nodes = np.arange(points) - (points - 1) / 2
        windows = np.lib.stride_tricks.sliding_window_view(self._held, points)
        weights = np.linalg.inv(np.vander(nodes / points))  # a column of coefficients for each node's polynomial
        for start in range(self._made, stop, _OUTPUTS_AT_ONCE):
            times = np.arange(start, min(start + _OUTPUTS_AT_ONCE, stop)) * self._ratio
            offsets = times / self.decimate - self._first_held
            # At the record's ends the window can't be centred.
            firsts = np.clip(np.rint(offsets + nodes[0]), 0, len(windows) - 1).astype(np.int64)
            basis = np.vander((offsets - firsts + nodes[0]) / points, points)
            values = np.einsum("ij,ij->i", basis @ weights, windows[firsts])
            self._output.frombytes(self._nominal.down_chirp(values, start=times[0], step=self._ratio).tobytes())
        self._made = max(self._made, stop)
