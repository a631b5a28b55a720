"""The LCT of sampled signals: discrete and discrete-time transforms, convolution and interpolation.

Sample n lies at t = n·period. Each transform is an up-chirp, a Fourier sum and a chirp in ω, and that form also serves
complex matrices, for which the paper's conjugates would not invert it.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq_model.lct.chirps import down_chirp, up_chirp
from lsdq_model.lct.matrix import Matrix
from lsdq_model.settings import SettingsError

_KERNEL_ENTRIES_AT_ONCE = 1 << 20


def dlct(signal: ArrayLike, matrix: Matrix, period: float, *, bins: ArrayLike | None = None) -> NDArray[np.complex128]:
    """The discrete LCT ĝ[m], by FFT. Bin m lies at ω = 2πmb/τ, where τ is the record's duration.

    `bins` lists the m wanted. By default they are all of them, in the order of :func:`numpy.fft.fftfreq`.
    """
    envelope = up_chirp(signal, matrix.chirp(period))
    length = len(envelope)
    bins = _all_bins(length) if bins is None else np.asarray(bins)
    return _bin_factors(bins, length, matrix, period) * np.fft.fft(envelope)[bins % length]


def inverse_dlct(
    coefficients: ArrayLike, matrix: Matrix, period: float, *, bins: ArrayLike | None = None, length: int | None = None
) -> NDArray[np.complex128]:
    """The `length` samples whose :func:`dlct` is `coefficients` at `bins`, and zero elsewhere."""
    coefficients = np.asarray(coefficients)
    chirp = matrix.chirp(period)
    length = len(coefficients) if length is None else length
    bins = _all_bins(len(coefficients)) if bins is None else np.asarray(bins)
    spectrum = np.zeros(length, np.complex128)
    np.add.at(spectrum, bins % length, coefficients / _bin_factors(bins, length, matrix, period))
    return down_chirp(np.fft.ifft(spectrum), chirp)


def dtlct(signal: ArrayLike, matrix: Matrix, period: float, frequencies: ArrayLike) -> NDArray[np.complex128]:
    """The discrete-time LCT Ĝ(ω) at any `frequencies`, of a sequence that is zero outside the record."""
    envelope = up_chirp(signal, matrix.chirp(period))
    omega = np.asarray(frequencies)
    sums = _kernel_sums(envelope, omega * period / matrix.b, lambda angle, n: np.exp(-1j * angle * n))
    return period * _kernel_gain(matrix) * _frequency_chirp(omega, matrix) * sums


def convolve(first: ArrayLike, second: ArrayLike, matrix: Matrix, period: float) -> NDArray[np.complex128]:
    """The LCT convolution, in full. Its :func:`dtlct` is the product of theirs times exp(−jdω²/2b)/period."""
    chirp = matrix.chirp(period)
    return _kernel_gain(matrix) * down_chirp(np.convolve(up_chirp(first, chirp), up_chirp(second, chirp)), chirp)


def interpolate(samples: ArrayLike, matrix: Matrix, period: float, times: ArrayLike) -> NDArray[np.complex128]:
    """g at any `times`, by the LCT's sampling theorem: sinc interpolation of the envelope, then the down-chirp."""
    chirp = matrix.chirp(period)
    positions = np.asarray(times) / period
    envelope = _kernel_sums(up_chirp(samples, chirp), positions, lambda position, n: np.sinc(position - n))
    return np.exp(-1j * chirp * positions**2) * envelope


def _all_bins(length: int) -> NDArray[np.integer]:
    return np.fft.ifftshift(np.arange(length) - length // 2)


def _kernel_gain(matrix: Matrix) -> complex:
    return 1 / cmath.sqrt(1j * math.tau * matrix.b)


def _bin_factors(bins: NDArray, length: int, matrix: Matrix, period: float) -> NDArray[np.complex128]:
    """What turns the envelope's DFT into the DLCT: period·√(−j/τ)·exp(jdω²/2b)."""
    if length < 1:
        raise SettingsError("the discrete LCT needs at least one sample")
    duration = length * period
    return period * cmath.sqrt(-1j / duration) * _frequency_chirp(bins * (math.tau * matrix.b / duration), matrix)


def _frequency_chirp(omega: NDArray, matrix: Matrix) -> NDArray[np.complex128]:
    exponent = 1j * matrix.d * omega**2 / (2 * matrix.b)
    if np.abs(exponent.real).max(initial=0) > math.log(np.finfo(float).max) / 2:
        raise SettingsError("this complex matrix's transform outgrows floating point: ask for lower frequencies")
    return np.exp(exponent)


def _kernel_sums(envelope: NDArray, points: NDArray, kernel: Callable[[NDArray, NDArray], NDArray]) -> NDArray:
    """Σₙ envelope[n]·kernel(point, n) for each point, a few points at a time to bound the memory."""
    indices = np.arange(len(envelope))
    pieces = np.array_split(points.reshape(-1, 1), 1 + points.size * len(envelope) // _KERNEL_ENTRIES_AT_ONCE)
    return np.concatenate([kernel(piece, indices) @ envelope for piece in pieces]).reshape(points.shape)
