"""The envelope where it was not seen, predicted from its coarse samples nearby: past an end, or inside a gap.

The envelope is taken as Gaussian with a flat spectrum over the band, and the coarse samples as the envelope plus
shaped noise plus white noise. The white level is chosen by likelihood, so that a noisy or not quite bandlimited signal
is predicted cautiously.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from lsdq.recovery.lowpass import Lowpass, Samples

# Coarse samples looked at on each side: about five cycles of the band's edge.
CONTEXT = 80

_WHITE_LEVELS = (0.0, *(10.0 ** np.arange(-1.0, 22.0)))
_OFFSET_PRIOR = 3.0

Gaps = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Prediction:
    """`values` are the envelope over the window. After jump i the samples lie `steps[i]` ± `doubts[i]` too high."""

    values: Samples
    steps: Samples
    doubts: Samples


@dataclass(frozen=True)
class _Model:
    """One window and noise level, diagonalised: `project` takes the samples to independent unit-noise components."""

    project: Samples
    gains: Samples
    directions: Samples
    log_determinant: float


def predict(samples: Samples, gaps: Gaps, jumps_at: list[int], lowpass: Lowpass, order: int) -> Prediction:
    """Fit a window of coarse samples, ignoring those in `gaps`. The level may jump by any amount at `jumps_at`."""
    seen = _seen(len(samples), gaps)
    level = samples[seen].mean()
    data = samples[seen] - level
    power = max(float(np.mean(data**2)), 1e-18)
    jumps = (np.flatnonzero(seen)[:, None] >= np.array(jumps_at, dtype=int)).astype(float)

    best = None
    for white in _WHITE_LEVELS:
        model = _model(lowpass, order, len(samples), gaps, white)
        spread = np.sqrt(1 + power * model.gains**2)
        components, columns = model.project @ data / spread, model.project @ jumps / spread[:, None]
        covariance = np.linalg.inv(columns.T @ columns + 1e-12 * np.eye(len(jumps_at)))
        steps = covariance @ (columns.T @ components)
        components -= columns @ steps
        misfit = components @ components
        cost = misfit + 2 * np.log(spread).sum() + model.log_determinant
        if best is None or cost < best[0]:
            doubts = np.sqrt(np.diag(covariance) * max(1.0, misfit / len(data)))
            best = cost, model, power * model.gains * components / spread, steps, doubts
        if misfit < 1.5 * len(data):
            break
    assert best is not None
    _, model, amplitudes, steps, doubts = best
    return Prediction(level + model.directions @ amplitudes, steps, doubts)


def extend(samples: Samples, count: int, lowpass: Lowpass, order: int) -> Samples:
    """The `count` coarse samples that follow `samples`."""
    known = samples[-CONTEXT:]
    window = np.concatenate([known, np.zeros(count)])
    return predict(window, ((len(known), len(window)),), [], lowpass, order).values[len(known) :]


def _seen(length: int, gaps: Gaps) -> NDArray[np.bool_]:
    seen = np.ones(length, bool)
    for start, stop in gaps:
        seen[start:stop] = False
    return seen


@lru_cache(maxsize=64)
def _model(lowpass: Lowpass, order: int, length: int, gaps: Gaps, white: float) -> _Model:
    seen = np.flatnonzero(_seen(length, gaps))
    shaped = _shaped_covariance(lowpass, order)
    by_lag = np.zeros(length + len(shaped))
    by_lag[: len(shaped)] = shaped
    # The floor keeps the matrix invertible, and stands for rounding in a fixed-point converter.
    by_lag[0] += shaped[0] * (white + 1e-7) + 1e-20
    root = linalg.cholesky(by_lag[np.abs(seen[:, None] - seen)], lower=True)
    whiten = linalg.solve_triangular(root, np.eye(len(seen)), lower=True)

    basis = _band_basis(lowpass.bandwidth * lowpass.step, length)
    left, singular, right = linalg.svd(whiten @ basis[seen], lapack_driver="gesvd")
    rank = len(singular)
    gains, directions = np.zeros(len(seen)), np.zeros((length, len(seen)))
    gains[:rank], directions[:, :rank] = singular, basis @ right[:rank].T
    return _Model(left.T @ whiten, gains, directions, 2 * float(np.log(np.diag(root)).sum()))


def _band_basis(edge: float, length: int) -> Samples:
    """Columns whose sum, with unit Gaussian weights, is a flat-spectrum signal of unit power plus an offset."""
    nodes, weights = np.polynomial.legendre.leggauss(int(2 * edge * length) + 12)
    phases = math.pi * edge * np.outer(np.arange(length) - length / 2, nodes + 1)
    amplitudes = np.sqrt(weights / 2)
    return np.hstack([np.cos(phases) * amplitudes, np.sin(phases) * amplitudes, np.full((length, 1), _OFFSET_PRIOR)])


@lru_cache(maxsize=16)
def _shaped_covariance(lowpass: Lowpass, order: int) -> Samples:
    """The covariance, lag by lag, of the coarse samples' quantisation noise, for a white loop state of unit power."""
    kernel = np.diff(np.pad(lowpass.smoothing, order), order)
    return np.array([kernel[lag:] @ kernel[: len(kernel) - lag] for lag in range(0, len(kernel), lowpass.step)])
