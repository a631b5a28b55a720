"""The rungs and the settling to subtract, by least squares on what lies between the band and the noise.

Given the folds, the residue is linear in these unknowns:

- the error of the step, and its difference above and below zero;
- each rung's own error;
- the first few moments of the settling response, as differences of the one that `calibrate` found.

The normal equations are summed from window to window. A group of unknowns is used only if a chi-squared test calls for
it, so an ideal folder keeps exactly its nominal levels. A doubtful fold gets an area and a first moment of its own.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from lsdq.recovery.linear.reduce import Reduction
from lsdq.recovery.linear.window_fit import WindowFit
from lsdq.recovery.model import IDEAL_RESPONSE, STATE_GAIN, UNCLOCKED_JITTER, Folds, Integers, Samples

# The levels this far from zero have their own errors. The paper's largest signals reach 50.
_MOST_COUNT = 64
_MOMENTS = 5
_STEP, _ASYMMETRY = 0, 1
_SETTLING, _LEVELS = slice(2, 2 + _MOMENTS), slice(2 + _MOMENTS, 3 + _MOMENTS + 2 * _MOST_COUNT)
# Priors so wide that they only settle what the folds leave open: for the step, and for a moment of order 1.
_STEP_DEVIATION, _SETTLING_SAMPLES = 0.2, 4.0
# The levels' prior is the one of these that makes the data likeliest.
_LEVEL_DEVIATIONS = np.geomspace(3e-6, 0.03, 9)
# A settling shorter than this, in samples, is not told from the loop's own doing: in first order its state's
# following y under a chirp, and else the leak of its integrators.
_LEAST_AREA = {1: 0.15, 2: 0.004, 3: 0.004, 4: 0.004}
# Under a tone, the loop's noise is partly harmonics, which do not average out. By order, the share of it that a
# folder's faults have been seen to explain by mistake, from osr 32 to 256.
_HARMONIC_SHARE = {1: 0.25, 2: 0.045, 3: 0.045, 4: 0.045}
# Of what a batch has shown, this share is kept at the next, so that the fit follows a drifting circuit.
_MEMORY = 0.8


@dataclass(frozen=True)
class Equations:
    """The normal equations of so many `samples`, and the Gram matrix of their unknowns' effect on a sample."""

    information: Samples
    projection: Samples
    gram: Samples
    samples: int


class _Posterior(NamedTuple):
    """Of the unknowns in use. Twice the log of the evidence is the chi-squared `explained`, less the `complexity`."""

    estimate: Samples
    covariance: Samples
    explained: float
    complexity: float

    @staticmethod
    def of(information: Samples, projection: Samples, used: NDArray[np.bool_], level_deviation: float) -> "_Posterior":
        prior = np.full(_LEVELS.stop, level_deviation)
        prior[:2], prior[_SETTLING] = _STEP_DEVIATION, _SETTLING_SAMPLES ** np.arange(1, _MOMENTS + 1)
        values, vectors = linalg.eigh(information[np.ix_(used, used)] * np.outer(prior[used], prior[used]))
        values, vectors = 1 + np.maximum(values, 0), prior[used, None] * vectors
        covariance = vectors / values @ vectors.T
        estimate = covariance @ projection[used]
        return _Posterior(estimate, covariance, float(estimate @ projection[used]), float(np.log(values).sum()))


class FolderFit:
    """The residue of one rail, in coarse samples. `threshold` is λ as `told`, or else as first estimated."""

    def __init__(self, reduction: Reduction, threshold: float, response: Samples, *, told: bool) -> None:
        self.threshold, self.base_response = threshold, response
        self.error_variance, self.is_suspect = 0.0, False
        self._reduction, self._told = reduction, told
        self._nominal = np.zeros(_LEVELS.stop)
        # The loop's state follows its input, which the bits show as a moment of the response.
        self._nominal[_SETTLING][reduction.order - 1] = -STATE_GAIN[reduction.order]
        self._estimate = self._nominal.copy()
        self._information, self._projection = np.zeros((_LEVELS.stop, _LEVELS.stop)), np.zeros(_LEVELS.stop)
        self._samples = 0.0
        self._settles = response is not IDEAL_RESPONSE
        self._kept, self._kept_settles = self._estimate, self._settles
        self._moments: list[Samples] = []
        self._shapes: dict[bool, Samples] = {}

    @property
    def is_nominal(self) -> bool:
        """Whether the levels and the settling are exactly as told."""
        return self._told and not (self._settles or self._estimate[:2].any() or self._estimate[_LEVELS].any())

    def levels(self, counts: Integers) -> Samples:
        levels = counts * (2 * self.threshold + self._estimate[_STEP]) + np.abs(counts) * self._estimate[_ASYMMETRY]
        own = self._estimate[_LEVELS][np.clip(counts, -_MOST_COUNT, _MOST_COUNT) + _MOST_COUNT]
        return levels + own * (np.abs(counts) <= _MOST_COUNT)

    def response(self, *, with_loop: bool = False, moments: int = _MOMENTS) -> Samples:
        """The folder's step response; `with_loop`, as the bits show it."""
        if not (self._settles or with_loop):
            return IDEAL_RESPONSE
        response = difference = np.pad(self.base_response, (0, _MOMENTS), "edge")
        for moment in (self._estimate - (0 if with_loop else self._nominal))[_SETTLING][:moments]:
            difference = np.diff(difference, prepend=0)
            response = response + moment * difference
        return response

    def residue(self, folds: Folds, count: int, start: int, stop: int, *, with_loop: bool = False) -> Samples:
        """At the coarse samples from `start` to `stop`. `count` is the one before the first of `folds`."""
        levels = self.levels(folds.counts(count))
        if not len(folds.at):
            return np.full(stop - start, levels[0])
        if with_loop not in self._shapes:
            self._shapes[with_loop] = self._reduction.fold_shape(self.response(with_loop=with_loop))
        shape = self._shapes[with_loop]
        return levels[0] + self._reduction.superpose(shape, folds.at, np.diff(levels), start, stop)

    def equations(self, window: WindowFit, folds: Folds, count: int, start: int, stop: int) -> Equations:
        """What a window, which was fitted with the present residue and the loop's share, says of the unknowns."""
        reduction, counts = self._reduction, folds.counts(count)
        visited = np.unique(counts[(np.abs(counts) <= _MOST_COUNT) & (counts != 0)])
        shape = reduction.fold_shape(self.response(with_loop=True))
        tables = [counts, np.abs(counts), *(counts == level for level in visited)]
        columns = [t[0] + reduction.superpose(shape, folds.at, np.diff(t.astype(float)), start, stop) for t in tables]
        moments, heights = reduction.order + 1, np.diff(self.levels(counts))
        self._moments = self._moments or [reduction.fold_shape(self.base_response, k + 1) for k in range(moments)]
        columns[2:2] = [reduction.superpose(moment, folds.at, heights, start, stop) for moment in self._moments]
        unknowns = np.concatenate([np.arange(2 + moments), _LEVELS.start + _MOST_COUNT + visited])

        effects = np.column_stack(columns)
        # The offset is the envelope's, however large.
        whitened = window.whiten(effects - effects.mean(axis=0))
        # The doubtful folds' own unknowns take their share first.
        shared = window.columns.T @ whitened
        information = (whitened.T @ whitened - shared.T @ window.solution.covariance @ shared) / max(window.misfit, 0.5)
        projection = -whitened.T @ window.solution.residual / max(window.misfit, 0.5)
        equations = Equations(
            np.zeros_like(self._information), np.zeros(_LEVELS.stop), np.zeros_like(self._information), stop - start
        )
        equations.information[np.ix_(unknowns, unknowns)] = information
        equations.projection[unknowns] = projection + information @ (self._estimate - self._nominal)[unknowns]
        effects[:, 1 + reduction.order : 2 + moments] = 0
        equations.gram[np.ix_(unknowns, unknowns)] = _distortion(effects, window)
        return equations

    def solve(self, windows: list[Equations]) -> float:
        """Fit these windows and those that were kept. Returns how far the estimate moved, as a chi-squared."""
        information, projection, samples = self._summed(windows)
        harmonics = _HARMONIC_SHARE[self._reduction.order] * samples
        index, seen, ideal = np.arange(_LEVELS.stop), np.diag(information) > 0, self.base_response is IDEAL_RESPONSE
        settling = (index >= _SETTLING.start) & (index < _SETTLING.start + max(1, self._reduction.order - 1))
        groups = [index >= _LEVELS.start, index == _ASYMMETRY] + [settling] * ideal + [index == _STEP] * self._told

        used, fit = seen, _Posterior.of(information, projection, seen, _LEVEL_DEVIATIONS[-1])
        everything = fit.explained
        for group in groups:
            fewer = _Posterior.of(information, projection, used & ~group, _LEVEL_DEVIATIONS[-1])
            if fit.explained - fewer.explained < chi_squared_limit(int(np.sum(used & group))) + harmonics:
                used, fit = used & ~group, fewer
        # What was left out may be significant yet, given more windows.
        dropped = int(np.sum(seen & ~used))
        self.is_suspect = everything - fit.explained > dropped + 2.5 * math.sqrt(2 * dropped)
        if used[_LEVELS].any():
            # A periodic signal hardly shows some patterns of levels. Those are taken to be as small as the rest.
            fits = [_Posterior.of(information, projection, used, deviation) for deviation in _LEVEL_DEVIATIONS]
            fit = max(fits, key=lambda each: each.explained - each.complexity)

        previous, self._estimate, self._shapes = self._estimate, self._nominal.copy(), {}
        self._estimate[used] += fit.estimate
        self._settles = not ideal or bool(np.abs(self._estimate[settling]).max() > _LEAST_AREA[self._reduction.order])
        gram = np.mean([window.gram for window in windows], axis=0)
        self.error_variance = float(np.sum(fit.covariance * gram[np.ix_(used, used)]))
        return float((self._estimate - previous) @ information @ (self._estimate - previous))

    def keep(self, windows: list[Equations]) -> None:
        """Count these windows in later fits. The last estimate stays unless they contradict it.

        A delay that is a little off does no harm, but one that changes from frame to frame modulates the signal.
        """
        information, projection, samples = self._summed(windows)
        moved = self._estimate - self._kept
        if self._samples and moved @ information @ moved < chi_squared_limit(int(np.count_nonzero(moved))):
            self._estimate, self._settles, self._shapes = self._kept, self._kept_settles, {}
        self._kept, self._kept_settles = self._estimate, self._settles
        self._information[:], self._projection[:] = _MEMORY * information, _MEMORY * projection
        self._samples = _MEMORY * samples

    def _summed(self, windows: list[Equations]) -> tuple[Samples, Samples, float]:
        return (
            sum((window.information for window in windows), self._information),
            sum((window.projection for window in windows), self._projection),
            sum((window.samples for window in windows), self._samples),
        )


def _distortion(effects: Samples, window: WindowFit) -> Samples:
    """The Gram matrix of what the columns add to the band, less what is only a gain, an offset or a delay."""
    length, envelope = len(effects), window.envelope
    taper, bins = np.hanning(length), int(length * window.prior.edge * window.prior.reduction.step / math.tau) + 3
    columns = np.column_stack([np.ones(length), envelope, np.gradient(envelope), effects - effects.mean(axis=0)])
    spectra = fft.rfft(columns * taper[:, None], axis=0)[:bins] * math.sqrt(2 / length / (taper @ taper))
    triangle = linalg.qr(np.vstack([spectra.real, spectra.imag]), mode="r")[0][3:, 3:]
    return triangle.T @ triangle


def chi_squared_limit(unknowns: int) -> float:
    """Some eight standard deviations above what chance explains, since the loop's noise is not quite Gaussian."""
    return unknowns + 8 * math.sqrt(2 * unknowns) + 20


def own_unknowns(
    reduction: Reduction, doubtful: Integers, height: float, start: int, stop: int, *, unclocked: bool = False
) -> tuple[Samples, Samples]:
    """Columns for the area and the first moment of each doubtful fold that reaches a window, and their priors."""
    step, reach = reduction.step, reduction.reach
    near = doubtful[(doubtful > start * step - reach) & (doubtful < (stop - 1) * step + reach)]
    # Folds within half a coarse sample of each other look alike.
    near = near[np.unique(2 * near // step, return_index=True)[1]]
    lags = np.arange(start, stop)[:, None] * step - near + reach + 1
    taps = np.pad(reduction.taps, 2)
    pulses, earlier = (taps[np.clip(lags + shift, 0, len(taps) - 1)] for shift in (1, 0))
    # An unclocked fold is off by part of a sample. Any other is off by a whole one, and may stand for its neighbours.
    priors = (UNCLOCKED_JITTER, UNCLOCKED_JITTER / 2) if unclocked else (1.0, _SETTLING_SAMPLES)
    return np.hstack([pulses, pulses - earlier]), height * np.repeat(priors, len(near))
