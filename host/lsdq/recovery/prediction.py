"""The envelope where it was not seen, predicted from its coarse samples nearby: past an end, or inside a gap.

The envelope is taken as Gaussian with a flat spectrum over the band, and the coarse samples as the envelope plus
shaped noise plus white noise. The white level and the band are chosen by likelihood, so that a noisy or not quite
bandlimited signal is predicted cautiously.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from lsdq.recovery.lowpass import Lowpass, Samples

# The white noise is tried at powers of ten of the shaped noise's variance, from next to nothing.
_LEAST_WHITE, _HARMLESS_WHITE, _MOST_WHITE = -3, 1, 24
# If much of it is needed, the envelope may instead stray beyond its band.
_WIDENINGS = (1.0, 1.6)
_GOOD_FIT = 1.5
_OFFSET_PRIOR = 3.0

Gaps = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Prediction:
    """
    Attributes:
        values: The envelope over the whole window.
        steps: By how much the samples after each jump lie too high, give or take `doubts`.
        misfit: The power of what is left unexplained, relative to the noise assumed.
        cost: Twice the negative log-likelihood.
    """

    values: Samples
    steps: Samples
    doubts: Samples
    misfit: float
    cost: float


@dataclass(frozen=True)
class _Model:
    """One window and noise level. The noise's covariance is `root`·`root`ᵀ, of which only the bands are kept.

    Once the samples are whitened, the envelope lies along `axes`, with the rms `gains`, and has the shapes `shapes`.
    """

    root: Samples
    axes: Samples
    gains: Samples
    shapes: Samples


def predict(samples: Samples, gaps: Gaps, jumps_at: list[int], lowpass: Lowpass) -> Prediction:
    """Fit a window of coarse samples, ignoring those in `gaps`. The level may jump by any amount at `jumps_at`."""
    seen = _seen(len(samples), gaps)
    level = float(samples[seen].mean())
    jumps = np.flatnonzero(seen)[:, None] >= np.array(jumps_at, dtype=int)
    columns = np.column_stack([samples[seen] - level, jumps])
    fits = []
    for widening in _WIDENINGS:
        exponent = _LEAST_WHITE
        while exponent <= _MOST_WHITE:
            fits.append(_fit(_model(lowpass, len(samples), gaps, 10.0**exponent, widening), columns, level))
            if fits[-1].misfit < _GOOD_FIT:
                break
            exponent += max(1, int(math.log10(fits[-1].misfit)) - 1)
        if exponent <= _HARMLESS_WHITE:
            break
    return min(fits, key=lambda fit: fit.cost)


def _fit(model: _Model, columns: Samples, level: float) -> Prediction:
    """`columns` are the samples less `level`, and then a unit step for each jump."""
    power = max(float(np.mean(columns[:, 0] ** 2)), 1e-18)
    spread = np.sqrt(1 + power * model.gains**2)
    # Whiten the noise, and then shrink what the envelope could explain to the same size.
    whitened = _whiten(model.root, columns)
    along = model.axes.T @ whitened
    scaled = np.vstack([along / spread[:, None], whitened - model.axes @ along])
    target, jumps = scaled[:, 0], scaled[:, 1:]
    covariance = np.linalg.inv(jumps.T @ jumps + 1e-12 * np.eye(jumps.shape[1]))
    steps = covariance @ (jumps.T @ target)
    residual = target - jumps @ steps

    misfit = float(residual @ residual) / len(columns)
    cost = misfit * len(columns) + 2 * float(np.log(spread).sum() + np.log(model.root[0]).sum())
    values = level + model.shapes @ (power * model.gains * residual[: len(spread)] / spread)
    return Prediction(values, steps, np.sqrt(np.diag(covariance) * max(1.0, misfit)), misfit, cost)


def extend(samples: Samples, count: int, lowpass: Lowpass) -> Samples:
    """The `count` coarse samples that follow `samples`."""
    known = samples[-lowpass.context :]
    window = np.concatenate([known, np.zeros(count)])
    return predict(window, ((len(known), len(window)),), [], lowpass).values[len(known) :]


def _seen(length: int, gaps: Gaps) -> NDArray[np.bool_]:
    seen = np.ones(length, bool)
    for start, stop in gaps:
        seen[start:stop] = False
    return seen


@lru_cache(maxsize=32)
def _model(lowpass: Lowpass, length: int, gaps: Gaps, white: float, widening: float) -> _Model:
    seen = np.flatnonzero(_seen(length, gaps))
    shaped = _shaped_covariance(lowpass)
    by_lag = np.append(shaped, 0.0)
    by_lag[0] += shaped[0] * white
    later = np.pad(seen, (0, len(shaped)), constant_values=2 * length + len(shaped))
    lags = np.array([later[band : band + len(seen)] - seen for band in range(min(len(shaped), len(seen)))])
    root = linalg.cholesky_banded(by_lag[np.minimum(lags, len(shaped))], lower=True)

    basis = _band_basis(min(0.5, widening * lowpass.bandwidth * lowpass.step), length)
    axes, gains, turn = linalg.svd(_whiten(root, basis[seen]), full_matrices=False, check_finite=False)
    return _Model(root, axes, gains, basis @ turn.T)


def _whiten(root: Samples, columns: Samples) -> Samples:
    return linalg.solve_banded((len(root) - 1, 0), root, columns)


@lru_cache(maxsize=8)
def _band_basis(edge: float, length: int) -> Samples:
    """Columns whose sum, with unit Gaussian weights, is a flat-spectrum signal of unit power plus an offset."""
    nodes, weights = np.polynomial.legendre.leggauss(int(1.7 * edge * length) + 12)
    phases = math.pi * edge * np.outer(np.arange(length) - length / 2, nodes + 1)
    amplitudes = np.sqrt(weights / 2)
    return np.hstack([np.cos(phases) * amplitudes, np.sin(phases) * amplitudes, np.full((length, 1), _OFFSET_PRIOR)])


@lru_cache(maxsize=16)
def _shaped_covariance(lowpass: Lowpass) -> Samples:
    """The covariance, lag by lag, of the coarse samples' quantisation noise, for a white loop state of unit power."""
    kernel = np.diff(np.pad(lowpass.smoothing, lowpass.order), lowpass.order)
    return np.array([kernel[lag:] @ kernel[: len(kernel) - lag] for lag in range(0, len(kernel), lowpass.step)])
