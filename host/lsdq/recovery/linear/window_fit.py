"""A window of coarse samples, fitted under the prior that suits it.

The loop's noise is known, but a window may also hold white noise, signal that strays beyond the band, or the errors of
a folder that is not yet calibrated. Each shows as an excess just above the band, where a fit is most sensitive. So the
prior's band and white noise are raised for as long as that makes the window more likely.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from lsdq.recovery.linear.reduce import Reduction
from lsdq.recovery.linear.whitening import Prior, Solution, Whitener, rounded, solve, whitener
from lsdq.recovery.model import Samples, shaped_density

# The octave above the band is in excess at this many times the rest. Over its 30 or more bins, chance gives under 2.
_EXCESS = 2.5
# The range, about the nominal, in which a healthy loop's noise lies.
_QUIETEST, _LOUDEST = 0.1, 10.0
_WIDENING = 1.6
_LEAST_RMS = 1e-3


@dataclass(frozen=True)
class WindowFit:
    """`misfit` is the residual's power, relative to what the prior expects. `cost` is −2·log-likelihood."""

    prior: Prior
    whiten: Whitener
    columns: Samples
    solution: Solution
    level: float
    misfit: float
    excess: float
    cost: float

    @property
    def envelope(self) -> Samples:
        return self.level + self.whiten.envelope(self.solution.residual)

    @property
    def explained(self) -> float:
        """The chi-squared that the columns account for."""
        return float(np.sum((self.columns @ self.solution.estimate) ** 2)) / max(self.misfit, 1.0)

    @property
    def covariance(self) -> Samples:
        return self.solution.covariance * max(self.misfit, 1.0)


def fit_window(
    values: Samples,
    reduction: Reduction,
    edge: float,
    columns: Samples | None = None,
    deviations: Samples | None = None,
    *,
    beyond: int = 0,
    widest: float = 3.0,
    noise: float = 0.0,
) -> WindowFit:
    """Explain `values` as an envelope with that band `edge`, plus `columns` whose weights have those `deviations`.

    The envelope is predicted for `beyond` more samples, and its band may be widened up to `widest` times. `noise` is
    the least white noise to allow for.
    """
    if columns is None or deviations is None:
        columns, deviations = np.empty((len(values), 0)), np.empty(0)
    level = float(np.mean(values))

    def fit(prior: Prior) -> WindowFit:
        whiten = whitener(prior, len(values), beyond)
        whitened = whiten(np.column_stack([values - level, columns]))
        solution = solve(whitened[:, 1:], whitened[:, 0], deviations)
        squares = float(solution.residual @ solution.residual + np.sum((solution.estimate / deviations) ** 2))
        misfit = squares / len(values)
        power = fft.dct(solution.residual[: len(values)], norm="ortho") ** 2
        octave = int(2 * len(values) * prior.edge * reduction.step / math.pi) + 8
        excess = power[:octave].sum() / (octave / 2) if 2 * octave < len(values) else misfit
        scale = min(max(misfit, _QUIETEST), _LOUDEST)
        volume = np.linalg.slogdet(solution.covariance / np.outer(deviations, deviations))[1]
        cost = squares / scale + len(values) * math.log(scale) + whiten.log_determinant - volume
        return WindowFit(prior, whiten, whitened[:, 1:], solution, level, misfit, float(excess), cost)

    best = fit(Prior(reduction, edge, rounded(max(float(np.std(values)), _LEAST_RMS), 4), rounded(noise, 3)))
    while best.misfit > _LOUDEST or best.excess > _EXCESS * max(best.misfit, _QUIETEST):
        prior = best.prior
        near = float(shaped_density(reduction.order, min(math.pi, 1.3 * prior.edge))) + prior.noise**2
        candidates = [replace(prior, noise=rounded(math.sqrt(near * max(best.excess, 4.0)), 3))]
        if prior.edge * _WIDENING < widest * edge:
            candidates.append(replace(prior, edge=prior.edge * _WIDENING))
        better = min(map(fit, candidates), key=lambda candidate: candidate.cost)
        if not better.cost < best.cost:
            break
        best = better
    return best
