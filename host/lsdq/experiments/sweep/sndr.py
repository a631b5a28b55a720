"""Signal to noise and distortion of a coherent tone, and what theory expects of it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq_model import formats

QUANTISER_STEP = 2.0


def measure_sndr(record: NDArray[Any], tone_bin: int, band_bins: int) -> float:
    """SNDR in dB of a real or complex tone with exactly `tone_bin` cycles in `record`, over bins ±`band_bins`.

    Under a periodic Hann window a coherent tone fills three bins and leaks into no other, and so does an offset,
    which is left out. All else in the band is noise or distortion.
    """
    if not 3 <= tone_bin < band_bins < len(record) / 2:
        raise ValueError(f"the tone must be from bin 3 to the band's edge, and that below bin {len(record) / 2:g}")
    window = np.hanning(len(record) + 1)[:-1]
    transform, lowest_bin = (np.fft.fft, -band_bins) if np.iscomplexobj(record) else (np.fft.rfft, 0)
    bins = np.arange(lowest_bin, band_bins + 1)
    power = np.abs(transform(record * window)[bins]) ** 2
    is_tone = np.abs(bins - tone_bin) <= 1
    is_noise = ~is_tone & (np.abs(bins) > 1)
    # A loop that is stuck gives no tone, or no noise; the floor keeps the ratio finite.
    floor = np.finfo(np.float64).tiny ** 0.5
    return 10 * math.log10((power[is_tone].sum() + floor) / (power[is_noise].sum() + floor))


def effective_bits(sndr: float) -> float:
    """ENOB: the bits of an ideal quantiser that has this SNDR for a sine that fills its range."""
    return (sndr - 10 * math.log10(1.5)) / (20 * math.log10(2))


def linear_model_sndr(order: int, oversampling: float, amplitude: float) -> float:
    """SNDR in dB if the quantiser added white noise of power Δ²/12, shaped by (1 − z⁻¹)^order."""
    shaping = math.pi ** (2 * order) / (2 * order + 1) / oversampling ** (2 * order + 1)
    return 10 * math.log10(amplitude**2 / 2 / (QUANTISER_STEP**2 / 12 * shaping))


def linear_model_slope(order: int) -> float:
    """What an octave of oversampling gains, in dB: 9 for first order and 15 for second."""
    return linear_model_sndr(order, 2, 1) - linear_model_sndr(order, 1, 1)


def input_rounding_sndr(oversampling: float, amplitude: float) -> float:
    """SNDR in dB after rounding the input to `formats.SAMPLE`. That noise is white, and no loop shapes it."""
    return 10 * math.log10(amplitude**2 / 2 / (formats.SAMPLE.one**-2 / 12 / oversampling))
