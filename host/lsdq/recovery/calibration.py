"""The threshold λ from the bits: roughly from the heights of folds that stand alone, then precisely from all folds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import ndimage

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.check import pulse_filter, unfold
from lsdq.recovery.following import Follower, Samples
from lsdq.recovery.lowpass import correlate
from lsdq.recovery.strategies import Strategy, decodings
from lsdq.recovery.tracker import STATE_POWER

# Half the window in which one fold is fitted, by order: longer for sparse folds, shorter for dense ones.
_HALF_WINDOWS = {1: (192, 64, 24), 2: (96, 32, 16)}
_MOST_FITS = 500
_SIGNIFICANT = 8.0
_SMALLEST_THRESHOLD = 0.3
_ROUGH_BLUR = 0.03
_TRIAL_LENGTH = 1 << 15

Stretch = tuple[Samples, Samples]


def estimate_threshold(rails: Sequence[Samples], parameters: Parameters) -> float | None:
    """λ, or None if the rails show no folds that can be decoded."""
    for rough, rail, position in _fold_heights(rails, parameters.order):
        usual = decodings(parameters.order, parameters.edge, rough, parameters.hysteresis)
        lenient: list[Strategy] = [
            replace(d, rule=d.rule._replace(blur=_ROUGH_BLUR * rough), check=replace(d.check, noise=rough / 100))
            for d in usual
        ]
        near = rail[max(0, position - _TRIAL_LENGTH // 4) :][:_TRIAL_LENGTH]
        threshold, error = fit_threshold(_stretches(near, lenient), parameters, rough)
        if not (error < _ROUGH_BLUR * rough and abs(threshold - rough) < 0.2 * rough):
            continue
        strategies = decodings(parameters.order, parameters.edge, threshold, parameters.hysteresis)
        stretches = [stretch for rail in rails for stretch in _stretches(rail, list(strategies))]
        return min((threshold, error), fit_threshold(stretches, parameters, threshold), key=lambda fit: fit[1])[0]
    return None


def may_fold(rail: Samples, parameters: Parameters) -> bool:
    """Whether the rail is anything but smooth."""
    check = decodings(parameters.order, parameters.edge, _SMALLEST_THRESHOLD, 0.0)[0].check
    return (
        len(rail) < 4 * check.reach
        or len(check.alarms(np.pad(rail, check.reach, "reflect"), np.zeros(len(rail) + 2 * check.reach))) > 0
    )


def rough_threshold(rail: Samples, order: int) -> float | None:
    """λ to within a few per cent, if some folds stand alone."""
    return next((height for height, _, _ in _fold_heights([rail], order)), None)


def fit_threshold(stretches: Sequence[Stretch], parameters: Parameters, threshold: float) -> tuple[float, float]:
    """The λ that leaves least above the band, given the counts of some stretches, and its standard error."""
    best = threshold, math.inf
    # A longer filter hears less of the loop's noise, but more of any signal beyond the band, and fits fewer stretches.
    for step in {max(6, int(span / parameters.edge)) for span in (0.02, 0.1, 0.35)}:
        pulses = pulse_filter(parameters.order, parameters.edge, step)
        left = [pulses.areas(unfold(rail, counts, threshold))[1:-1] for rail, counts in stretches]
        folds = [pulses.areas(2 * counts) for _, counts in stretches]
        if sum(map(len, left)) < 32:
            continue
        # The loop's state leans with y, which adds a multiple of the residue's second difference.
        columns = np.concatenate([np.stack([f[1:-1], np.diff(f, 2)], axis=1) for f in folds if len(f) > 2])
        if np.abs(columns[:, 0]).max() < 1:
            continue
        data, inverse = np.concatenate(left), np.linalg.pinv(columns)
        fit = inverse @ data
        # About one output in four is independent.
        error = 2 * float(np.std(data - columns @ fit) * np.linalg.norm(inverse[0]))
        best = min(best, (threshold - float(fit[0]), error), key=lambda fit: fit[1])
    return best


def _stretches(rail: Samples, strategies: list[Strategy]) -> list[Stretch]:
    """The stretches that can be unfolded going forward."""
    stretches, follower, start, leap = [], Follower(strategies), 0, 256
    while len(rail) - start > 2 * strategies[0].check.reach:
        counts = np.zeros(len(rail) - start)
        if found := follower.acquire(rail[start:], counts):
            known = follower.follow(rail[start:], counts, found[1], len(counts))
            stretches.append((rail[start:][found[0] : known], counts[found[0] : known]))
            start += known
        start, leap = start + leap, 2 * leap
    return stretches


def _fold_heights(rails: Sequence[Samples], order: int) -> list[tuple[float, Samples, int]]:
    """Guesses at λ, the best supported first, each with a rail and a place where such a fold is."""
    guesses = []
    for half in _HALF_WINDOWS[order]:
        estimator, leftover, deviation = _step_fit(order, half)
        for rail in rails:
            heights = np.abs(correlate(rail, estimator, 1))
            if not len(heights):
                continue
            peaks = np.flatnonzero(heights > _SIGNIFICANT * deviation)
            peaks = peaks[heights[peaks] == ndimage.maximum_filter1d(heights, 2 * half)[peaks]][:_MOST_FITS]
            misfits = np.mean((rail[peaks[:, None] + np.arange(2 * half)] @ leftover.T) ** 2, axis=1)
            alone = peaks[misfits < 6 * STATE_POWER[order]]
            if len(alone):
                halves = heights[alone] / 2
                agree = np.abs(halves[:, None] - halves) < deviation + 0.01 * halves
                group = agree[np.argmax(agree.sum(axis=1))]
                # A precise fit counts for more than several rough ones.
                support = math.sqrt(group.sum()) * float(np.median(halves[group])) / deviation
                guesses.append((support, float(np.median(halves[group])), rail, int(alone[group][0]) + half))
    return [guess[1:] for guess in sorted(guesses, key=lambda guess: -guess[0])]


@cache
def _step_fit(order: int, half: int) -> tuple[Samples, Samples, float]:
    """Least squares for a step amid a cubic, on the running sums, where the loop's noise is about white.

    Returns the FIR that gives the step's height, the matrix that gives the residual, and the height's deviation.
    """
    sums = np.linalg.matrix_power(np.tri(2 * half), order)
    step = (np.arange(2 * half) >= half).astype(float)
    background = np.polynomial.legendre.legvander(np.linspace(-1, 1, 2 * half), order + 3)
    model = np.column_stack([sums @ step, background, *([step] if order == 2 else [])])
    inverse = np.linalg.pinv(model)
    deviation = float(np.linalg.norm(inverse[0])) * math.sqrt(STATE_POWER[order])
    return inverse[0] @ sums, sums - model @ (inverse @ sums), deviation
