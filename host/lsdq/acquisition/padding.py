"""Carrying a finite record on at both ends and down to zero, so that its ends come back as well as its middle."""

import math
from collections.abc import Iterator

import numpy as np

from lsdq.acquisition.upsampling import KERNEL_REACH, Samples
from lsdq.captures.framing import FLAT_EDGE
from lsdq.errors import InputError
from lsdq.recovery import lowpass

# The way down to zero is at least this long in input samples, in converter samples and in units of 1/bandwidth:
# gentle enough to keep its own folds far apart, and its spectrum near the band.
_TAPER_INPUTS = 32
_TAPER_CONVERTER_SAMPLES = 8192
_TAPER_PERIODS = 12
_LONGEST_TAPER = 1 << 22

TAPERED_BAND = 1.35  # how far the taper can spread the band's edge

_FITTED_PERIODS = 10
MOST_FITTED_SAMPLES = 2048
_RIDGES = 10.0 ** np.arange(-22, 5)
# Fits to try: the share of the band, and how much steeper than the record the continuation may be. A slow signal in a
# wide band needs a narrower fit, since a fit dies away as fast as its band allows.
_FITS = ((1, 1.25), (1 / 4, 1.25), (1 / 16, 1.25), (1 / 64, 1.25), (1, 2.0))
_CLOSE = 1e-7  # a misfit, as a part of the peak, that the converter's own rounding hides
_CLEARLY_CLOSER = 3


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
    fall = taper(math.ceil(max(_TAPER_INPUTS, _TAPER_CONVERTER_SAMPLES / osr, _TAPER_PERIODS / bandwidth)))

    def tail(record: Samples) -> Samples:
        if bandwidth >= FLAT_EDGE:
            continued = np.pad(record[-len(fall) - 1 :], (0, len(fall)), mode="reflect")[-len(fall) :]
        else:
            continued = _continue(record, reach + len(fall), bandwidth, ceiling)
        continued[-len(fall) :] *= fall
        return np.concatenate([continued, silence])

    return np.concatenate([tail(envelope[::-1])[::-1], envelope, tail(envelope)])


def taper(length: int) -> Samples:
    """From one to zero, along the running sum of a Kaiser window, which has next to no high frequencies."""
    steps = np.kaiser(length, 12)
    return 1 - np.cumsum(steps) / steps.sum()


def _continue(record: Samples, length: int, bandwidth: float, ceiling: float) -> Samples:
    """The continuation that joins the record most closely."""
    best, least = record[:0], math.inf
    for share, steeper in _FITS:
        continued, misfit = _predict(record, length, share * bandwidth, ceiling, steeper)
        if misfit < least / _CLEARLY_CLOSER:
            best, least = continued, misfit
        if least <= _CLOSE * ceiling:
            break
    return best if np.iscomplexobj(record) else best.real


def _predict(record: Samples, length: int, bandwidth: float, ceiling: float, steeper: float) -> tuple[Samples, float]:
    """Fit the record's end with tones of the band, and let them run on. Also gives the fit's rms error.

    The ridge is the least that keeps the continuation under `ceiling` and about as gentle as the record, so a clean
    record is continued closely, and a noisy one causes no storm of folds.
    """
    fitted = record[-math.ceil(_FITTED_PERIODS / bandwidth) :]
    times = -np.arange(0, len(fitted), math.ceil(len(fitted) / MOST_FITTED_SAMPLES))
    frequencies = np.linspace(-bandwidth, bandwidth, 2 * math.ceil(2 * bandwidth * (len(fitted) + length)) + 1)
    tones, level = np.exp(2j * np.pi * np.outer(times, frequencies)), fitted.mean()

    stride = max(1, min(int(0.02 / bandwidth), length // 8))
    record_step = np.abs(np.diff(record[::stride])).max(initial=0)
    step_limit = max(steeper * record_step, np.abs(fitted).max() * bandwidth * stride)
    for weights in ridge_solutions(tones, fitted[times - 1] - level):
        trial = level + sum_of_tones(weights, bandwidth, np.arange(0, length + 1, stride))
        if np.abs(trial).max() <= ceiling and np.abs(np.diff(trial)).max() <= step_limit:
            break
    misfit = np.sqrt(np.mean(np.abs(level + tones @ weights - fitted[times - 1]) ** 2))
    return level + sum_of_tones(weights, bandwidth, np.arange(1, length + 1)), float(misfit)


def ridge_solutions(basis: Samples, values: Samples) -> Iterator[Samples]:
    """Ridge regression, with ever larger ridges. The first makes the values likeliest, and so fits no noise."""
    left, gains, right = np.linalg.svd(basis, full_matrices=False)
    projected, ridges = left.conj().T @ values, _RIDGES * basis.shape[1]
    unfitted = np.sum(np.abs(values - left @ projected) ** 2) + np.finfo(float).tiny
    spreads = 1 + gains**2 / ridges[:, None]
    misfits = unfitted + (np.abs(projected) ** 2 / spreads).sum(axis=1)
    costs = np.log(spreads).sum(axis=1) + len(values) * np.log(misfits)
    for ridge in ridges[costs.argmin() :]:
        yield right.conj().T @ (projected * gains / (gains**2 + ridge))


def sum_of_tones(weights: Samples, bandwidth: float, times: Samples) -> Samples:
    """The tones lie evenly from −`bandwidth` to `bandwidth`, so their sum is a polynomial in the step between two."""
    edge = 2j * np.pi * bandwidth * times
    return np.exp(-edge) * np.polynomial.polynomial.polyval(np.exp(2 * edge / (len(weights) - 1)), weights)
