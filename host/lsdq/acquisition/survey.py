"""Measuring what the converter will meet: peaks and slopes between the samples, and energy outside the band."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from lsdq.acquisition import upsampling
from lsdq.acquisition.padding import TAPERED_BAND
from lsdq.acquisition.upsampling import Samples
from lsdq.captures.framing import BAND_EDGE

_NOTABLE_SHARE = 1e-7
_FINER = 8
# The most by which a peak can exceed the nearest of points this fine.
_BETWEEN_POINTS = 1 / np.cos(np.pi * BAND_EDGE / _FINER)


@dataclass(frozen=True)
class Survey:
    """Of the scaled envelope. The slope is a rail's, per input sample.

    `share_out_of_band` is the part of the record's power that lies clearly beyond the band.
    """

    rail_peak: float
    modulus_peak: float
    highest_word: float
    steepest_slope: float
    share_out_of_band: float

    @property
    def exceeds_band(self) -> bool:
        return self.share_out_of_band > _NOTABLE_SHARE


def survey(envelope: Samples, record: Samples, band: float, *, upsampled: bool, rotating: bool) -> Survey:
    """`envelope` is the padded form of `record`."""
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
        share_out_of_band=_energy_outside(envelope, TAPERED_BAND * band) / (float(np.vdot(record, record).real) or 1),
    )


def _largest_rail(block: Samples) -> float:
    return float(np.abs(block.view(np.float64)).max())


def _energy_outside(envelope: Samples, band: float) -> float:
    """The sum of squares beyond `band` cycles per sample. The envelope starts and ends at zero, so needs no window."""
    if band >= 0.5:
        return 0.0
    length = fft.next_fast_len(len(envelope))
    edge = int(band * length)
    outside = fft.fft(envelope.astype(np.complex64), length, overwrite_x=True)[edge + 1 : length - edge]
    return float(np.vdot(outside, outside).real) / length
