"""Seeded LCT-bandlimited signals: an envelope that is bandlimited in the Fourier sense, down-chirped."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len

from lsdq_model.lct.chirps import down_chirp
from lsdq_model.lct.matrix import Matrix
from lsdq_model.lct.transforms import inverse_dlct
from lsdq_model.settings import SettingsError


def random_signal(
    length: int,
    bandwidth: float,
    *,
    seed: int | Sequence[int],
    peak: float = 1.0,
    chirp: complex = 0.0,
    real: bool = False,
    periodic: bool = False,
) -> NDArray:
    """Gaussian noise whose envelope has a flat spectrum up to `bandwidth` cycles/sample, and the modulus `peak`.

    A `periodic` envelope has the record as its period; any other is cut from a period at least twice as long.
    `real` makes the envelope real, and so the signal too when there is no chirp.
    """
    if length < 1:
        raise SettingsError(f"length must be at least 1, not {length}")
    if not 0 < bandwidth < 0.5:
        raise SettingsError(f"bandwidth must be between 0 and 0.5 cycles/sample, not {bandwidth}")
    # A record shorter than a cycle of the band's edge still needs a few tones under that edge.
    period = length if periodic else next_fast_len(max(2 * length, math.ceil(4 / bandwidth)))
    highest = math.floor(bandwidth * period * (1 + 1e-12))
    draws = np.random.default_rng(seed).standard_normal((2 * highest + 1, 2))
    spectrum = np.zeros(period, np.complex128)
    spectrum[np.arange(-highest, highest + 1)] = draws[:, 0] + 1j * draws[:, 1]
    envelope = np.fft.ifft(spectrum)[:length]
    envelope = _scaled(envelope.real if real else envelope, peak)
    return down_chirp(envelope, chirp) if chirp else envelope


def series_signal(
    length: int,
    highest_bin: int,
    matrix: Matrix,
    period: float,
    *,
    seed: int | Sequence[int],
    peak: float = 1.0,
    real: bool = False,
) -> NDArray:
    """The paper's test signal: the inverse DLCT of coefficients drawn from Unif(0, 1) for |m| ≤ `highest_bin`.

    Its envelope is periodic, and the largest |g| is `peak`. `real` keeps the real part, as the paper does for the
    Fourier transform; the coefficients then add up to one tall pulse at the first sample.
    """
    if not 0 <= 2 * highest_bin < length:
        raise SettingsError(f"highest_bin must be from 0 to under half the length, {length}, not {highest_bin}")
    if real and matrix.chirp(period):
        raise SettingsError("the real part of a chirped signal is not bandlimited: `real` needs a matrix with a = 0")
    bins = np.arange(-highest_bin, highest_bin + 1)
    coefficients = np.random.default_rng(seed).uniform(size=len(bins))
    signal = inverse_dlct(coefficients, matrix, period, bins=bins, length=length)
    return _scaled(signal.real if real else signal, peak)


def _scaled(signal: NDArray, peak: float) -> NDArray:
    return signal * (peak / np.abs(signal).max())
