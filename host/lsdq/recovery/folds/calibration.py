"""The threshold λ from the bits: roughly from the heights of folds that stand alone, then precisely from all folds."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.check import LEAST_STEP, pulse_filter
from lsdq.recovery.folds.following import Stretch, unfolded_stretches
from lsdq.recovery.folds.steps import LoneFolds, lone_folds
from lsdq.recovery.folds.strategies import Strategy, decodings
from lsdq.recovery.lowpass import Samples

_SMALLEST_THRESHOLD = 0.3
_ROUGH_BLUR = 0.03
_SEARCH_LENGTH, _TRIAL_LENGTH = 5 << 16, 1 << 15
# Less than this, the decoder absorbs.
_LEAST_HYSTERESIS = 0.025


def estimate_threshold(rails: Sequence[Samples], parameters: Parameters) -> float | None:
    """λ, or None if the rails show no folds that can be decoded."""
    for folds in lone_folds([rail[:_SEARCH_LENGTH] for rail in rails], parameters):
        rough, hysteresis = folds.threshold, likely_hysteresis(folds, parameters)
        usual = decodings(parameters, rough, hysteresis)
        lenient: list[Strategy] = [
            replace(d, rule=d.rule._replace(blur=_ROUGH_BLUR * rough), check=replace(d.check, noise=rough / 100))
            for d in usual
        ]
        near = folds.rail[max(0, folds.position - _TRIAL_LENGTH // 4) :][:_TRIAL_LENGTH]
        threshold, error = fit_threshold(unfolded_stretches(near, lenient), parameters, rough)
        if not (error < _ROUGH_BLUR * rough and abs(threshold - rough) < 0.2 * rough):
            continue
        strategies = decodings(parameters, threshold, hysteresis)
        stretches = [stretch for rail in rails for stretch in unfolded_stretches(rail, strategies)]
        return min((threshold, error), fit_threshold(stretches, parameters, threshold), key=lambda fit: fit[1])[0]
    return None


def likely_hysteresis(folds: LoneFolds, parameters: Parameters) -> float:
    """H as given, unless these folds plainly come at another level."""
    differs = abs(folds.hysteresis - parameters.hysteresis) > _LEAST_HYSTERESIS + 3 * folds.deviation / folds.count**0.5
    return max(0.0, folds.hysteresis) if differs and folds.count >= 3 else parameters.hysteresis


def may_fold(rail: Samples, parameters: Parameters) -> bool:
    """Whether the rail is anything but smooth."""
    check = decodings(parameters, _SMALLEST_THRESHOLD, 0.0)[0].check
    return (
        len(rail) < 4 * check.reach
        or len(check.alarms(np.pad(rail, check.reach, "reflect"), np.zeros(len(rail) + 2 * check.reach))) > 0
    )


def fit_threshold(
    stretches: Sequence[Stretch], parameters: Parameters, threshold: float, *, arcs: Sequence[float] = (0.02, 0.1, 0.35)
) -> tuple[float, float]:
    """The λ that leaves least above the band, given the counts of some stretches, and its standard error.

    `arcs` are the steps of the filters to try, in radians of the band's edge.
    """
    best = threshold, math.inf
    # A longer filter hears less of the loop's noise, but more of any signal beyond the band, and fits fewer stretches.
    for step in {max(LEAST_STEP, int(arc / parameters.edge)) for arc in arcs}:
        pulses = pulse_filter(parameters.order, parameters.edge, step)
        fitting = [(rail, counts) for rail, counts in stretches if len(rail) > 2 * pulses.reach + 2]
        left = [pulses.areas(rail[2:], counts[2:], threshold) for rail, counts in fitting]
        if sum(map(len, left)) < 32:
            continue
        # The loop's state leans with y, which adds a multiple of the residue's difference.
        residues = np.concatenate([pulses.areas(c[2:], c[2:], 0.5) for _, c in fitting])
        leans = np.concatenate([pulses.areas(np.diff(c, 2), c[2:], 0.0) for _, c in fitting])
        columns = np.stack([residues, leans], axis=1)
        if np.abs(residues).max() < 1:
            continue
        data, inverse = np.concatenate(left), np.linalg.pinv(columns)
        fit = inverse @ data
        # About one output in four is independent.
        error = 2 * float(np.std(data - columns @ fit) * np.linalg.norm(inverse[0]))
        best = min(best, (threshold - float(fit[0]), error), key=lambda fit: fit[1])
    return best
