"""The analytic signal of a real band-pass record, right up to the record's ends."""

import math

import numpy as np
from scipy import fft

from lsdq.acquisition.padding import MOST_FITTED_SAMPLES, ridge_solutions, sum_of_tones, taper
from lsdq.acquisition.upsampling import Samples
from lsdq.captures.framing import FLAT_EDGE
from lsdq.errors import InputError
from lsdq_model.lct import down_chirp

# A taper spreads the spectrum by about this many cycles over its length, which must fit in the room beside the band.
_TAPER_CYCLES = 6
_FITTED_PERIODS = (4, 40)  # the least and the most, in units of 1/bandwidth
_SILENCE = 1e-3  # of the peak; well above a 16-bit file's dither
_SPARE_TONES = 17  # beyond twice the number that the fitted stretch can tell apart


def room(record: Samples, chirp: float, carrier: float) -> float:
    """How near the carrier and its sweep come to 0 and to half the rate, in cycles/sample. Negative if they cross."""
    _, lowest, highest = _sweep(record, chirp, carrier)
    return min(lowest, 0.5 - highest)


def check_room(record: Samples, chirp: float, carrier: float, band: float, rate: float) -> None:
    if room(record, chirp, carrier) <= band:
        _, lowest, highest = _sweep(record, chirp, carrier)
        limit = "0 Hz" if lowest <= band else f"half the rate, {rate / 2:g} Hz"
        raise InputError(
            f"the band runs from {(lowest - band) * rate:.6g} to {(highest + band) * rate:.6g} Hz and so reaches "
            f"{limit}, where a real input overlaps its mirror image; narrow --bandwidth, or check the carrier"
        )


def _sweep(record: Samples, chirp: float, carrier: float) -> tuple[float, float, float]:
    """On which side of 0 Hz the sweep starts, as ±1, and its least and greatest frequency on that side.

    Silence at either end does not count, so a short pulse may sweep quickly.
    """
    sizes = np.abs(record)
    ends = (carrier - 2 * chirp * np.flatnonzero(sizes >= _SILENCE * sizes.max())[[0, -1]]) / math.tau
    side = math.copysign(1, ends[0])
    return side, float(min(side * ends)), float(max(side * ends))


def analytic(record: Samples, chirp: float, carrier: float, band: float) -> Samples:
    """The complex signal that has `record` as its real part, and its power on the carrier's side of 0 Hz.

    A Hilbert transform is wrong near an abrupt end. So each end of a narrow-band record is fitted with tones of the
    band, whose imaginary part is known, and only what the fit leaves is transformed.
    """
    length, fitted = len(record), np.zeros(len(record), np.complex128)
    if band < FLAT_EDGE:
        periods = np.clip(_TAPER_CYCLES * band / max(room(record, chirp, carrier) - band, 1e-12), *_FITTED_PERIODS)
        reach = math.ceil(periods / band)
        if length <= 2 * reach:
            fitted = _fit(record, 0, chirp, carrier, band)
        else:
            fitted[:reach] = taper(reach) * _fit(record[:reach], 0, chirp, carrier, band)
            fitted[-reach:] = taper(reach)[::-1] * _fit(record[-reach:], length - reach, chirp, carrier, band)
    padded = fft.next_fast_len(2 * length, real=True)
    side, _, _ = _sweep(record, chirp, carrier)
    quadrature = fft.irfft(-1j * side * fft.rfft(record - fitted.real, padded), padded)
    return record + 1j * (fitted.imag + quadrature[:length])


def _fit(part: Samples, first_index: int, chirp: float, carrier: float, band: float) -> Samples:
    """The sum of the band's tones whose real part is nearest to `part`."""
    frequencies = np.linspace(-band, band, 4 * math.ceil(band * len(part)) + _SPARE_TONES)
    turn = down_chirp(np.ones(len(part)), chirp, carrier=carrier, first_index=first_index)
    # Evenly spaced rows could alias the band's mirror image onto it.
    rows = np.random.default_rng(0).permutation(len(part))[:MOST_FITTED_SAMPLES]
    tones = turn[rows, None] * np.exp(1j * math.tau * np.outer(rows, frequencies))
    weights = next(ridge_solutions(tones.view(np.float64), part[rows])).view(np.complex128).conj()
    return turn * sum_of_tones(weights, band, np.arange(len(part)))
