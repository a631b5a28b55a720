"""Carrying a finite record on at both ends and down to zero, so that its ends come back as well as its middle."""

import math

import numpy as np

from lsdq.acquisition.upsampling import KERNEL_REACH, Samples
from lsdq.captures.framing import FLAT_EDGE
from lsdq.errors import InputError
from lsdq.recovery import lowpass

# The way down to zero is at least this long in input samples, in converter samples and in periods of the band's edge:
# gentle enough to keep its own folds far apart, and its spectrum near the band.
_TAPER_INPUTS = 32
_TAPER_CONVERTER_SAMPLES = 8192
_TAPER_PERIODS = 12
_LONGEST_TAPER = 1 << 22

TAPERED_BAND = 1.35  # how far the taper can spread the band's edge

_FITTED_PERIODS = 10
_MOST_FITTED_SAMPLES = 2048
_RIDGES = 10.0 ** np.arange(-22, 5)


def pad(envelope: Samples, bandwidth: float, osr: int, *, ceiling: float) -> Samples:
    """The envelope with as many samples added at each end, none of them much beyond `ceiling`.

    A full-band record passes the low-pass whatever is added, so it is mirrored. A narrow-band one must be continued
    within its band as far as the low-pass reaches, or the joint would be smeared into the record.
    """
    if bandwidth / osr < lowpass.MIN_BANDWIDTH or _TAPER_PERIODS / bandwidth > _LONGEST_TAPER:
        raise InputError(
            f"the bandwidth is {bandwidth:.3g} of the input's rate, so narrow at osr {osr} that the low-pass would "
            "span many millions of samples; widen it, lower --osr, or resample the input to a lower rate"
        )
    design = lowpass.design(min(bandwidth / osr, lowpass.MAX_BANDWIDTH))
    reach = math.ceil(design.reach / osr)
    # Recovery extends a record from its last stretch. If that is silent, the ends come out as the zeros they are.
    silence = np.zeros(max(KERNEL_REACH, math.ceil(design.context * design.step / osr)))
    taper = _taper(math.ceil(max(_TAPER_INPUTS, _TAPER_CONVERTER_SAMPLES / osr, _TAPER_PERIODS / bandwidth)))

    def tail(record: Samples) -> Samples:
        if bandwidth >= FLAT_EDGE:
            continued = np.pad(record[-len(taper) - 1 :], (0, len(taper)), mode="reflect")[-len(taper) :]
        else:
            continued = _predict(record, reach + len(taper), bandwidth, ceiling)
        continued[-len(taper) :] *= taper
        return np.concatenate([continued, silence])

    return np.concatenate([tail(envelope[::-1])[::-1], envelope, tail(envelope)])


def _taper(length: int) -> Samples:
    """From one to zero, along the running sum of a Kaiser window, which has next to no high frequencies."""
    steps = np.kaiser(length, 12)
    return 1 - np.cumsum(steps) / steps.sum()


def _predict(record: Samples, length: int, bandwidth: float, ceiling: float) -> Samples:
    """Fit the record's end with tones of the band, by ridge regression, and let them run on.

    The ridge is the least that keeps the continuation under `ceiling` and about as gentle as the record, so a clean
    record is continued closely, and a noisy one causes no storm of folds.
    """
    fitted = record[-math.ceil(_FITTED_PERIODS / bandwidth) :]
    stride = math.ceil(len(fitted) / _MOST_FITTED_SAMPLES)
    times = -np.arange(0, len(fitted), stride)
    level = fitted.mean()
    tone_count = math.ceil(2 * bandwidth * (len(fitted) + length))
    frequencies = np.linspace(-bandwidth, bandwidth, 2 * tone_count + 1)

    def tones(at: Samples) -> Samples:
        return np.exp(2j * np.pi * np.outer(at, frequencies)) / math.sqrt(len(frequencies))

    left, gains, right = np.linalg.svd(tones(times), full_matrices=False)
    projected = left.conj().T @ (fitted[times - 1] - level)

    probe_stride = max(1, int(0.02 / bandwidth))
    probes = tones(np.arange(0, length + 1, probe_stride))
    record_step = np.abs(np.diff(record[::probe_stride])).max(initial=0)
    step_limit = max(1.25 * record_step, np.abs(fitted).max() * bandwidth * probe_stride)
    for ridge in _RIDGES:
        weights = right.conj().T @ (projected * gains / (gains**2 + ridge))
        trial = level + probes @ weights
        if np.abs(trial).max() <= ceiling and np.abs(np.diff(trial)).max() <= step_limit:
            break

    future = np.arange(1, length + 1)
    continued = np.concatenate([level + tones(part) @ weights for part in np.array_split(future, length // 4096 + 1)])
    return continued if np.iscomplexobj(record) else continued.real
