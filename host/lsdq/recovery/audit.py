"""Settings that let the folds be decoded, but are wrong all the same: a threshold slightly off, a band too narrow."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.calibration import fit_threshold
from lsdq.recovery.folds.following import Stretch
from lsdq.recovery.lowpass import Samples, b_spline, correlate

# The result's relative error is that of the threshold.
_THRESHOLD_TOLERANCE = 3e-4
_DEVIATIONS = 8.0
# What is cut off must have this share of the band's power, this power, and somewhere this share of the band's density.
_LOST_SHARE, _LOST_POWER, _LOST_DENSITY = 0.003, 1e-4, 0.05
_WINDOW_BINS, _FEW_CYCLES, _LARGE_SHARE = 3, 40, 0.15
# A band that is too narrow is so throughout, so a sample of each stretch is enough.
_MOST_CYCLES = 64
_LOUDEST_STATE = {1: 0.5, 2: 5.0}


_window = lru_cache(maxsize=4)(np.hanning)


def threshold_is_off(stretch: Stretch, parameters: Parameters, threshold: float) -> bool | None:
    """Whether these folds have another height than 2·`threshold`; None if they are too few to tell."""
    fitted, error = fit_threshold([stretch], parameters, threshold, arcs=[min(0.1, 50 * parameters.edge)])
    if abs(fitted - threshold) > _THRESHOLD_TOLERANCE * threshold + _DEVIATIONS * error:
        return True
    return False if error < 10 * _THRESHOLD_TOLERANCE * threshold else None


def exceeds_band(unfolded: Samples, parameters: Parameters) -> bool:
    """Whether a good part of the envelope lies beyond the band, standing out from any white or shaped noise."""
    step = int(np.clip(0.03 / parameters.bandwidth, 1, 64))
    smooth = correlate(unfolded[: int(_MOST_CYCLES / parameters.bandwidth)], b_spline(step, 4), step)
    length = fft.prev_fast_len(len(smooth), real=True)
    if length < 128:
        return False
    window = _window(length)
    smooth = (smooth[:length] - smooth[:length].mean()) * window
    power = np.abs(fft.rfft(smooth)[: length // 4]) ** 2 * (2 / length / (window @ window))
    cycles = parameters.bandwidth * step * length
    inside = int(1.1 * cycles) + _WINDOW_BINS
    # In a stretch of few cycles a mere onset spreads beyond the band, so only a large loss counts.
    share = _LOST_SHARE if cycles > _FEW_CYCLES else _LARGE_SHARE
    if inside > len(power) // 2:
        return False
    frequencies = np.arange(inside, len(power)) * (2 * np.pi / step / length)
    beyond, in_band = power[inside:], power[:inside].sum()
    if beyond.sum() < max(_LOST_POWER, share * in_band):
        return False
    # A loop may put all its state's power into one idle tone. The top of the spectrum gives the white floor.
    shaped = _LOUDEST_STATE[parameters.order] * frequencies ** (2 * parameters.order)
    floor = shaped + 20 * np.median(beyond[len(beyond) // 2 :])
    lost = np.where(beyond > floor, beyond, 0)
    density = ndimage.uniform_filter1d(lost, max(1, inside // 2)).max()
    return bool(lost.sum() > max(_LOST_POWER, share * in_band) and density > _LOST_DENSITY * in_band / inside)
