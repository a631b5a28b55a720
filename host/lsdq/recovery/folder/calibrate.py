"""The folder that best explains given folds, closely enough to decode with. No fold has to stand alone.

Given the folds, the residue is linear in the step at each threshold, and in the weights of a few decaying exponentials
that make up the response. They are fitted by least squares on short tiles of the rail, blind to the envelope. The
envelope at each fold then shows where the comparator trips. The rungs to subtract come later, from `refine`.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.folder.response import SHAPES, moments
from lsdq.recovery.linear.reduce import Reduction, correlate
from lsdq.recovery.linear.whitening import Prior, rounded, solve, whitener
from lsdq.recovery.model import STATE_GAIN, UNCLOCKED_JITTER, Folder, Folds, Integers, Rail, Samples

# A tile has so many reduced samples. The first are left out, since earlier folds are still settling there.
_STEP, _TILE_SAMPLES, _GUARD = 4, 128, 14
TILE = _STEP * _TILE_SAMPLES
# More tiles than this would only take time. Each pays for one threshold's own step, beyond the first few.
_MOST_TILES, _FEW_THRESHOLDS = 96, 24
# The envelope's rms, and a white noise that stands for all that the fit leaves out.
_ENVELOPE_RMS, _LEAST_NOISE = 8.0, 0.003
# The priors, as parts of a step: for the mean step, for each step's own error, and for each shape of the response.
_MEAN_DEVIATION, _STEP_DEVIATION, _SHAPE_DEVIATION = 0.3, 0.05, 0.1
# A group of unknowns is believed if it explains this chi-squared more than chance does.
_SIGNIFICANT = 25.0
# The loop's own answer to a fold does not average out. By order, it explains up to this much for each.
_LOOP_SHARE = {1: 6.0, 2: 6.0, 3: 6.0, 4: 30.0}
# What each fold must explain, as −2·log-likelihood. Without it, invented chatter would cancel any bits.
_FOLD_COST = 6.0
# The table goes on so many rungs beyond those that were seen; and so many folds are enough to show a jitter.
_SPARE_RUNGS, _ENOUGH_FOLDS = 3, 16


class Fit(NamedTuple):
    """`cost` is −2·log-likelihood for each reduced sample, by which sets of folds on the same tiles are compared."""

    folder: Folder
    cost: float


class Tiles:
    """The `chosen` tiles of a rail, laid end to end, with their folds. Values have a column for each tile."""

    def __init__(self, rail: Rail, folds: Folds, counts: Integers, chosen: Integers, prior: Prior) -> None:
        self.count, self.reduction = len(chosen), prior.reduction
        self.whiten = whitener(prior, _TILE_SAMPLES - _GUARD - self.reduction.first)
        kept = np.isin(folds.at // TILE, chosen)
        self.at = chosen.searchsorted(folds.at[kept] // TILE) * TILE + folds.at[kept] % TILE
        # The count before each fold, and the number of the threshold that it crosses.
        self.steps, self.counts = folds.step[kept], counts[:-1][kept]
        self.thresholds = np.minimum(counts[:-1], counts[1:])[kept]
        joined = np.pad(rail[chosen[:, None] * TILE + np.arange(TILE)].ravel(), self.reduction.reach)
        self.folded = self._columns(correlate(joined, self.reduction.taps, _STEP))

    def residue(self, shape: Samples, heights: Samples) -> Samples:
        at, length = self.at[heights != 0], self.count * _TILE_SAMPLES
        return self._columns(self.reduction.superpose(shape, at, heights[heights != 0], 0, length))

    def whitened(self, values: Samples) -> Samples:
        return self.whiten(values - values.mean(axis=0))

    def read(self, values: Samples, at: Samples) -> Samples:
        """The values at those instants, and NaN where a tile is left out."""
        whole = np.pad(values, ((_GUARD, self.reduction.first), (0, 0)), constant_values=np.nan).T.ravel()
        return np.interp(at / _STEP, np.arange(len(whole)), whole)

    def _columns(self, values: Samples) -> Samples:
        return values.reshape(self.count, _TILE_SAMPLES)[:, _GUARD : -self.reduction.first].T


class _Equations(NamedTuple):
    """The normal equations, in units of the unknowns' priors."""

    information: Samples
    projection: Samples

    def estimate(self, used: NDArray[np.bool_]) -> Samples:
        """With the unknowns that are not `used` held at zero."""
        system = self.information * np.outer(used, used) + np.eye(len(used))
        return np.asarray(np.linalg.solve(system, self.projection * used), float)

    def explained(self, used: NDArray[np.bool_]) -> float:
        """As a chi-squared."""
        return float(self.projection @ self.estimate(used))


def calibrate(rail: Rail, folds: Folds, count: int | None, order: int, edge: float, guess: Folder) -> Fit:
    """`guess`, but for what these folds plainly show to be otherwise.

    `count` is the first sample's. Where it is not known, neither the table of rungs nor the comparator is fitted.
    """
    counts, height = folds.counts(count or 0), 2 * guess.threshold
    if not len(chosen := _chosen_tiles(folds, counts, len(rail) // TILE)):
        return Fit(guess, math.inf)
    prior = Prior(Reduction(order, _STEP), edge, _ENVELOPE_RMS, max(_LEAST_NOISE, rounded(guess.noise, 2)))
    tiles = Tiles(rail, folds, counts, chosen, prior)
    heights: Samples = np.multiply(height, tiles.steps)
    seen, crossed = np.unique(tiles.thresholds, return_inverse=True)
    if len(seen) > _FEW_THRESHOLDS + len(chosen):
        # The count has run away, or each threshold is crossed too seldom to show its own step.
        seen, crossed = seen[:1], 0 * crossed
    shape = _shown(order, guess.response)
    columns = [_SHAPE_DEVIATION * tiles.residue(each, heights) for each in _shown_shapes(order)]
    columns += [_MEAN_DEVIATION * tiles.residue(shape, heights)]
    columns += [_STEP_DEVIATION * tiles.residue(shape, heights * (crossed == k)) for k in range(len(seen))]
    target = tiles.whitened(tiles.folded + tiles.residue(shape, heights))
    whitened = tiles.whitened(np.hstack(columns)).reshape(len(target), len(columns), -1).swapaxes(0, 1)
    equations, misfits = _robust_equations(np.ascontiguousarray(whitened), target)
    # Of two guesses that find the same folds, the one that needs less fitting is the better.
    cost = float(np.log(misfits * _misfits(target)).mean()) / 2
    cost += _FOLD_COST * len(tiles.at) / tiles.folded.size

    shapes, mean, own = np.repeat(np.eye(3, dtype=bool), [len(SHAPES), 1, len(seen)], axis=1)
    used = shapes | mean | own
    for group, chance in (own, 2 * len(seen)), (shapes, _LOOP_SHARE[order] * len(heights)), (mean, 0):
        if equations.explained(used) - equations.explained(used & ~group) < chance + _SIGNIFICANT:
            used = used & ~group
    estimate = equations.estimate(used)
    steps = height * (1 + _MEAN_DEVIATION * estimate[mean] + _STEP_DEVIATION * estimate[own])
    if not steps.min() > height / 3:
        return Fit(guess, cost)

    threshold = float(steps[crossed].mean() if used[~shapes].any() else height) / 2
    folder = replace(Folder.ideal(threshold, guess.hysteresis), response=guess.response, noise=guess.noise)
    if used[shapes].any():
        folder = replace(folder, response=guess.response + _SHAPE_DEVIATION * estimate[shapes] @ SHAPES)
    if count is None:
        return Fit(folder, cost)
    if used[own].any():
        table = np.arange(seen[0] - _SPARE_RUNGS, seen[-1] + _SPARE_RUNGS + 1)
        levels = np.cumsum([0.0, *np.interp(table, seen, steps)])
        folder = replace(folder, first_count=int(table[0]), levels=levels, centres=0 * levels)
    return Fit(_with_comparator(folder, tiles, steps[crossed] * tiles.steps, misfits), cost)


def _shown(order: int, response: Samples) -> Samples:
    """A fold with that response, as the tiles show it: the loop's state follows its input."""
    following = STATE_GAIN[order] * np.diff(response, order, prepend=[0] * order)
    return np.append(Reduction(order, _STEP).fold_shape(response - following)[:-1], response[-1])


@cache
def _shown_shapes(order: int) -> list[Samples]:
    return [_shown(order, shape) for shape in SHAPES]


def _chosen_tiles(folds: Folds, counts: Integers, tiles: int) -> Integers:
    """All, if they are few; and else about as many for each threshold."""
    if tiles <= _MOST_TILES // 4:
        return np.arange(tiles * bool(len(folds.between(0, tiles * TILE).at)))
    within = folds.at % TILE
    usable = np.flatnonzero((folds.at < tiles * TILE) & (within > 2 * _GUARD * _STEP) & (within < TILE * 0.9))
    # Taken at even intervals, they could all be at the same phase of a tone.
    usable = np.random.default_rng(0).permutation(usable)
    thresholds = np.minimum(counts[:-1], counts[1:])[usable]
    by_threshold = np.argsort(thresholds, kind="stable")
    turns = np.arange(len(usable)) - thresholds[by_threshold].searchsorted(thresholds[by_threshold])
    in_turn = folds.at[usable[by_threshold[np.argsort(turns, kind="stable")]]] // TILE
    return np.sort(in_turn[np.sort(np.unique(in_turn, return_index=True)[1])][:_MOST_TILES])


def _robust_equations(columns: Samples, target: Samples) -> tuple[_Equations, Samples]:
    """Also gives each tile's misfit. A tile with a wrong fold in it fits badly, and counts for that much less."""
    misfits, flat = _misfits(target), columns.reshape(len(columns), -1)
    for _ in range(3):
        weighted = (columns / np.maximum(misfits, np.median(misfits))).reshape(flat.shape)
        equations = _Equations(weighted @ flat.T, -weighted @ target.ravel())
        residual = target + np.tensordot(equations.estimate(np.ones(len(columns), bool)), columns, 1)
        misfits = _misfits(residual)
    return equations, misfits


def _misfits(whitened: Samples) -> Samples:
    """For each tile. Stuck or idle bits can fit perfectly, which must not make one tile count for everything."""
    return np.asarray(np.maximum(np.mean(whitened**2, axis=0), 0.01))


def _with_comparator(folder: Folder, tiles: Tiles, heights: Samples, misfits: Samples) -> Folder:
    """Where the folder trips, from the envelope at each fold; and whether it waits for the clock."""
    unfolded = tiles.folded + tiles.residue(_shown(tiles.reduction.order, folder.response), heights)
    whitened = tiles.whitened(unfolded)
    envelope = tiles.whiten.envelope(whitened) + unfolded.mean(axis=0)
    # The equaliser moves the envelope ahead by the response's delay. A fold comes at the first sample past the
    # threshold, which is half a sample late on average.
    instants = tiles.at + moments(folder.response)[0] - 0.5
    slopes = tiles.read(np.gradient(envelope, _STEP, axis=0), instants)
    good = np.isfinite(slopes) & (np.abs(tiles.steps) == 1) & (misfits[tiles.at // TILE] <= 3 * np.median(misfits))
    if not good.any():
        return folder
    folder = replace(folder, unclocked=_is_unclocked(tiles, unfolded - envelope, instants[good], 2 * folder.threshold))
    tripped = (tiles.read(envelope, instants) - np.cumsum(heights) + heights)[good]
    directions, slopes, levels = tiles.steps[good], slopes[good], folder.levels
    scatter = _LEAST_NOISE * math.sqrt(max(1, np.median(misfits))) + folder.noise + np.abs(slopes) / 2
    as_told = np.quantile(np.abs(tripped - directions * folder.trip) / scatter, 0.9) < 2
    if as_told and folder.is_plain:
        return folder

    # A comparator sees either y, or the envelope against evenly spaced thresholds, which the rungs then miss.
    cells = np.clip(tiles.counts[good] - folder.first_count, 0, len(levels) - 1)
    evenly = np.arange(len(levels)) - cells.mean()
    shapes = np.column_stack([np.ones(len(levels)), evenly, levels - levels.mean() - 2 * folder.threshold * evenly])
    columns = np.column_stack([directions, slopes, shapes[cells]]) / scatter[:, None]
    fit = solve(columns, (tripped - directions * folder.threshold) / scatter, np.array([1.0, 10.0, 0.3, 0.1, 1.0]))
    trip, centres = folder.threshold + float(fit.estimate[0]), shapes @ fit.estimate[2:]
    spacing = np.median(np.diff(levels + centres)) if len(levels) > 1 else 2 * folder.threshold
    slack = 3 * math.sqrt(fit.covariance[0, 0]) + float(np.quantile(np.abs(fit.residual * scatter), 0.9))
    hysteresis = trip - float(spacing) / 2
    hysteresis *= hysteresis > slack
    return replace(folder, trip=trip, hysteresis=hysteresis, delay=float(fit.estimate[1]), slack=slack, centres=centres)


def _is_unclocked(tiles: Tiles, residual: Samples, instants: Samples, height: float) -> bool:
    """Whether each fold leaves a pulse of random area, as it does if it falls anywhere between two samples.

    Noise leaves such pulses too, but as much midway between the folds.
    """
    pulses = tiles.whiten(np.eye(len(residual)))
    matched = pulses.T @ pulses
    areas = _STEP * matched @ residual / np.diag(matched)[:, None]
    at_folds, between = (tiles.read(areas, at) for at in (instants, (instants[1:] + instants[:-1]) / 2))
    if np.isfinite(between).sum() < _ENOUGH_FOLDS:
        return False
    # Medians, so that a few misplaced folds do not count. A uniform spread has a median square of ¾ its variance.
    return bool(np.nanmedian(at_folds**2) - 2 * np.nanmedian(between**2) > (UNCLOCKED_JITTER * height) ** 2 / 4)
