"""Measuring what the converter will meet: peaks and slopes between the samples, and energy outside the band."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from lsdq.acquisition import upsampling
from lsdq.acquisition.upsampling import Samples

_WINDOW_BINS = 4  # half the width of the window's main lobe
_FINER = 8
# The most by which a peak can exceed the nearest of points this fine.
_BETWEEN_POINTS = 1 / np.cos(np.pi * upsampling.BAND_EDGE / _FINER)


@dataclass(frozen=True)
class Survey:
    """Of the scaled envelope. The slope is a rail's, per input sample."""

    rail_peak: float
    modulus_peak: float
    highest_word: float
    steepest_slope: float


def survey(envelope: Samples, *, upsampled: bool, rotating: bool) -> Survey:
    finer = _FINER if upsampled else 1
    rail_peak = modulus_peak = step = 0.0
    for start, stop in upsampling.block_ranges(len(envelope) * finer):
        block = upsampling.upsample(envelope, finer, start, stop + 1)
        rail_peak = max(rail_peak, _largest_rail(block))
        modulus_peak = max(modulus_peak, float(np.abs(block).max()))
        step = max(step, _largest_rail(np.diff(block)))
    return Survey(
        rail_peak=rail_peak,
        modulus_peak=modulus_peak,
        highest_word=(modulus_peak if rotating else rail_peak) * (_BETWEEN_POINTS if upsampled else 1),
        steepest_slope=step * finer,
    )


def _largest_rail(block: Samples) -> float:
    return float(np.abs(block.view(np.float64)).max())


def share_outside(record: Samples, band: float) -> float:
    """The part of the record's power that lies beyond `band` cycles per sample."""
    if band >= 0.5:
        return 0.0
    window = np.kaiser(len(record), np.pi * _WINDOW_BINS)
    power = np.abs(fft.fft((record * window).astype(np.complex64), overwrite_x=True)) ** 2
    edge = int(band * len(record)) + _WINDOW_BINS + 1
    return float(power[edge + 1 : max(len(record) - edge, 0)].sum() / (power.sum() or 1))
