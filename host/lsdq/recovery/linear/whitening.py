"""Generalised least squares on a window of reduced samples, blind to the envelope.

The envelope is taken as Gaussian with a flat spectrum over its band. Whitening for it and for the noise together leaves
only what lies between the band and the rising noise, weighted by the noise there. All is done on square roots, by QR:
the envelope can stand 180 dB above the noise, and a covariance that held both would be singular in floating point.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, linalg

from lsdq.recovery.linear.reduce import Reduction
from lsdq.recovery.model import Samples

# The noise's spectrum is kept within this ratio, so that its covariance has a Cholesky factor with digits to spare.
_NOISE_RANGE = 1e-11
_SPECTRUM_POINTS = 1025
# The envelope's mean may be this many times its rms.
_OFFSET = 3.0


@dataclass(frozen=True)
class Prior:
    """The envelope's band `edge` in rad/sample and its `rms`, and the rms of the white `noise`."""

    reduction: Reduction
    edge: float
    rms: float
    noise: float = 0.0


class Whitener:
    """For windows of `length` reduced samples. The envelope can be predicted for `beyond` more."""

    def __init__(self, prior: Prior, length: int, beyond: int = 0) -> None:
        shaped, white = _densities(prior.reduction)
        spectrum = shaped + prior.noise**2 * white
        covariance = fft.irfft(spectrum + _NOISE_RANGE * spectrum.max())[:length]
        self._root = linalg.cholesky(linalg.toeplitz(covariance), lower=True, check_finite=False)
        cycles = min(0.5, prior.edge * prior.reduction.step / math.tau)
        self._basis = prior.rms * _band_basis(cycles, length + beyond)
        stacked = np.vstack([self._whiten_noise(self._basis[:length]), np.eye(self._basis.shape[1])])
        axes, self._triangle = linalg.qr(stacked, mode="economic", check_finite=False)
        self._axes = axes[:length]
        self.log_determinant = 2 * float(np.log(np.abs([*np.diag(self._root), *np.diag(self._triangle)])).sum())

    def __call__(self, columns: Samples) -> Samples:
        """Whiten a window, or one in each column. Data that follow the prior have a mean square sum of `length`."""
        whitened = self._whiten_noise(columns)
        along = self._axes.T @ whitened
        # The rest of the axes is the triangle's inverse, but to too few digits for so large an envelope.
        weights = linalg.solve_triangular(self._triangle, along, check_finite=False)
        return np.concatenate([whitened - self._axes @ along, weights])

    def envelope(self, whitened: Samples) -> Samples:
        """The envelope's posterior mean, over the window and beyond it."""
        return self._basis @ whitened[len(self._root) :]

    def deviation(self, index: int) -> float:
        """The envelope's posterior standard deviation at one sample."""
        return float(np.linalg.norm(linalg.solve_triangular(self._triangle, self._basis[index], trans="T")))

    def _whiten_noise(self, columns: Samples) -> Samples:
        return linalg.solve_triangular(self._root, columns, lower=True, check_finite=False)


whitener = lru_cache(maxsize=24)(Whitener)


@dataclass(frozen=True)
class Solution:
    """`covariance` is that of `estimate` if the noise is as assumed. `residual` is still whitened."""

    estimate: Samples
    covariance: Samples
    residual: Samples


def solve(columns: Samples, target: Samples, deviations: Samples) -> Solution:
    """Least squares on whitened data, with a Gaussian prior of those standard `deviations` on the unknowns."""
    unknowns = columns.shape[1]
    axes = linalg.qr(np.vstack([columns * deviations, np.eye(unknowns)]), mode="economic", check_finite=False)[0]
    root = deviations[:, None] * axes[len(columns) :]
    along = axes[: len(columns)].T @ target
    return Solution(root @ along, root @ root.T, target - axes[: len(columns)] @ along)


def rounded(value: float, ratio: float) -> float:
    """The nearest power of `ratio`, or 0. A prior need not be exact, and equal ones share their factorisations."""
    return ratio ** round(math.log(value, ratio)) if value > 0 else 0.0


@lru_cache(maxsize=16)
def _densities(reduction: Reduction) -> tuple[Samples, Samples]:
    return reduction.densities(np.linspace(0, 0.5, _SPECTRUM_POINTS))


_gauss_legendre = lru_cache(maxsize=32)(np.polynomial.legendre.leggauss)


def _band_basis(edge: float, length: int) -> Samples:
    """Columns whose sum, with unit Gaussian weights, has unit power and is flat to `edge` cycles; and an offset."""
    # Quadrature of the band needs π/2 nodes a cycle, and a dozen more to be exact to rounding.
    nodes, weights = _gauss_legendre(int(1.7 * edge * length) + 12)
    phases = math.pi * edge * np.outer(np.arange(length) - length / 2, nodes + 1)
    amplitudes = np.sqrt(weights / 2)
    return np.hstack([np.cos(phases) * amplitudes, np.sin(phases) * amplitudes, np.full((length, 1), _OFFSET)])
