"""From the envelope at the input's rate to the samples that the device's interpolator is fed."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq_model import formats

Samples = NDArray[Any]  # float64 or complex128

KERNEL_REACH = 88  # input samples; it gives the kernel the edges that `captures.framing` states

# The highest frequency, in cycles per sample, that the CIC is fed: its first image is then 87 dB down.
CIC_BAND = 0.075
_DROOP_REACH = 4  # at CIC_BAND; a wider band takes as many times more

_KAISER_BETA = 16.0
_BLOCK = 1 << 15


def cic_delay(interpolation: int) -> int:
    return formats.CIC_ORDER * (interpolation - 1) // 2


def upsample(samples: Samples, factor: int, start: int, stop: int) -> Samples:
    """Outputs `start` to `stop` of the interpolation, where output k·factor is sample k and all beyond is zero."""
    if factor == 1:
        return _excerpt(samples, start, stop)
    first, last = start // factor, (stop - 1) // factor
    around = _excerpt(samples, first - KERNEL_REACH + 1, last + KERNEL_REACH + 1)
    windows = np.lib.stride_tricks.sliding_window_view(around, 2 * KERNEL_REACH)
    return np.dot(windows, _polyphase_kernel(factor)).ravel()[start - first * factor : stop - first * factor]


def block_ranges(count: int) -> Iterator[tuple[int, int]]:
    for start in range(0, count, _BLOCK):
        yield start, min(start + _BLOCK, count)


@functools.cache
def droop_correction(interpolation: int, band: float = CIC_BAND) -> NDArray[np.float64]:
    """A short symmetric filter, run before the CIC, that makes the pair flat up to `band`."""
    if interpolation == 1:
        return np.ones(1)
    frequency = np.linspace(0, band, 64)
    droop = (np.sinc(frequency) / np.sinc(frequency / interpolation)) ** formats.CIC_ORDER
    cosines = np.cos(2 * np.pi * np.outer(frequency, np.arange(round(_DROOP_REACH * band / CIC_BAND) + 1)))
    weights = np.linalg.lstsq(cosines, 1 / droop, rcond=None)[0]
    return np.concatenate([weights[:0:-1] / 2, weights[:1], weights[1:] / 2])


def shape_rounding(samples: Samples) -> Samples:
    """Round to `formats.SAMPLE` so that the error is the second difference of a white one: 17 dB less in `CIC_BAND`."""
    words = samples * formats.SAMPLE.one
    nearest = np.rint(words)
    owed = np.rint(np.cumsum(np.cumsum(words - nearest)))
    return (nearest + np.diff(owed, 2, prepend=[0, 0])) / formats.SAMPLE.one


@functools.lru_cache(maxsize=4)
def _polyphase_kernel(factor: int) -> NDArray[np.float64]:
    """Column p weighs the samples around k to give the value at k + p/factor."""
    half = KERNEL_REACH * factor
    offsets = np.arange(-half, half + 1)
    kernel = np.sinc(offsets / factor) * np.kaiser(len(offsets), _KAISER_BETA)
    return kernel[half + np.arange(factor) - factor * np.arange(1 - KERNEL_REACH, KERNEL_REACH + 1)[:, None]]


def _excerpt(samples: Samples, start: int, stop: int) -> Samples:
    excerpt = np.zeros_like(samples, shape=stop - start)
    low, high = max(start, 0), min(stop, len(samples))
    if low < high:
        excerpt[low - start : high - start] = samples[low:high]
    return excerpt
