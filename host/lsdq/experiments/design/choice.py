"""The best λ of each order, the best level behind an attenuator, and what to change if none meets the target."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from lsdq.acquisition.options import FULL_SCALE
from lsdq.experiments.design.tolerance import FAULTS
from lsdq.experiments.design.trial import TONES, Point, Receiver, Result, Score, gateware_settings, measure
from lsdq.recovery.limits import least_fold_spacing
from lsdq_model.faults import NO_FAULTS
from lsdq_model.loops import largest_threshold
from lsdq_model.settings import Settings

MOST_OVERSAMPLING = 8192
_GRID = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_TIE = 0.5  # dB: records of one converter differ by this much
_SPARE = 1.0  # dB that a remedy must have in hand, so that other seeds pass too
FOR_FAULTS = 3.0  # dB to spare, with which the faults may add as much noise again
# By order, in samples: the closest folds at which recovery is tested on tones through a faulty folder.
_CALIBRATED_SPACING = {1: 20, 2: 20, 3: 24, 4: 24}
_REPEATS, _NUDGE = 3, 1e-5  # the least change of the peak gives other bits
_FACTORS = (1.5, 2, 3, 4, 6, 8, 12, 16, 32, 64)


def candidates(wanted: Point, order: int, threshold: float | None) -> list[Point]:
    """The λ given, or those that the loop takes and that keep the folds apart; then each level with no fold."""
    room = largest_threshold(order, chirped=False) - wanted.hysteresis
    folded = [replace(wanted, order=order, threshold=size) for size in _GRID if wanted.hysteresis <= size <= room]
    levels = sorted({min(level, wanted.peak) for level in _GRID[2:]})
    attenuated = [replace(wanted, order=order, threshold=None, hysteresis=0.0, peak=level) for level in levels]
    given = [replace(wanted, order=order, threshold=threshold)] if threshold else []
    return (given or list(filter(_keeps_folds_apart, folded)) or folded[-1:]) + attenuated


def _keeps_folds_apart(point: Point) -> bool:
    return (point.closest_folds or math.inf) >= least_fold_spacing(point.order, point.band)


def measure_candidate(point: Point) -> Result:
    gateware = [Receiver.GATEWARE] if gateware_settings(point) else []
    return measure(point, [Receiver.BLIND, Receiver.TRUE_RESIDUE, *gateware])


def best_of(results: Sequence[Result], receiver: Receiver, target: float) -> dict[tuple[int, bool], Result]:
    """For each order from the least, the best result with the fold, and then the best without it.

    A λ that leaves the folder time comes first, if it has SNDR to spare for the faults. Near ties go to the λ nearest
    the default, which leaves the loop room.
    """

    def is_roomy(score: Score, result: Result) -> bool:
        spacing = result.point.closest_folds
        return score.meets(target + FOR_FAULTS) and (spacing or math.inf) >= _CALIBRATED_SPACING[result.point.order]

    def best(group: Iterable[Result]) -> Result:
        scored = [(result.scores[receiver], result) for result in group]
        scored = [pair for pair in scored if is_roomy(*pair)] or scored
        top, result = max(scored, key=lambda pair: (not pair[0].trouble, pair[0].sndr))
        least = max(top.sndr - _TIE, min(top.sndr, target))
        tied = [each for score, each in scored if score.meets(least) and each.point.threshold] or [result]
        return min(reversed(tied), key=lambda each: round(abs((each.point.threshold or 0) - Settings.threshold), 3))

    measured = (result for result in results if receiver in result.scores)
    groups = groupby(measured, lambda result: (result.point.order, result.point.threshold is not None))
    return {kind: best(group) for kind, group in groups}


def choose(results: list[Result], receiver: Receiver, target: float) -> Result | None:
    """The best of the least order that meets the target, and does so again on records that differ slightly.

    A receiver that misplaces a fold now and then can pass one record by luck. The score of a repeat that fails takes
    the place of the first in `results`.
    """
    for _ in results:
        best = next(
            (each for each in best_of(results, receiver, target).values() if _meets(each, receiver, target)), None
        )
        if best is None:
            break
        point = best.point
        others = (
            replace(point, peak=point.peak * (1 - _NUDGE * k), faults=point.faults_for(len(TONES) * k))
            for k in range(1, _REPEATS + 1)
        )
        repeats = (measure(other, [receiver]) for other in others)
        failed = next((repeat for repeat in repeats if not _meets(repeat, receiver, target)), None)
        if failed is None:
            return best
        results[results.index(best)] = Result(point, best.scores | failed.scores)
    return None


def _meets(result: Result, receiver: Receiver, target: float) -> bool:
    return result.scores[receiver].meets(target)


def what_limits(results: Sequence[Result], target: float) -> str:
    """Take away one thing after another from the most promising converter, until it would meet the target."""

    def with_true_residue(point: Point) -> float:
        return measure(point, [Receiver.TRUE_RESIDUE]).scores[Receiver.TRUE_RESIDUE].sndr

    best = max(results, key=lambda result: result.scores[Receiver.TRUE_RESIDUE].sndr)
    point, held = best.point, best.scores[Receiver.TRUE_RESIDUE].sndr
    if held >= target:
        cause = f"the folds are too dense, down to {point.closest_folds or 0:.1f} samples apart"
        if point.faults and measure(replace(point, faults=NO_FAULTS)).blind.meets(target):
            cause = "it can't find the folds well enough with these faults"
        return f"recovery: the bits of order {point.order} hold {held:.1f} dB, but {cause}"
    known = [FAULTS[name] for name in point.faults.present if name in FAULTS]
    without = {fault.field: with_true_residue(fault.applied(point, 0)) for fault in known}
    worst = max(without, key=without.__getitem__, default="")
    if worst and without[worst] > held + _SPARE:
        return f"the {worst.replace('_', ' ')}: the bits hold {held:.1f} dB, and {without[worst]:.1f} dB without it"
    return f"the quantiser's noise: even with every fold known, order {point.order} reaches only {held:.1f} dB"


def changes(wanted: Point, orders: Sequence[int]) -> list[list[Point]]:
    """Ways out, each from the smallest change up: a faster clock, a higher peak, a lower one, and the first two."""

    def scaled(clock: float, peak: float) -> Iterator[Point]:
        for factor in _FACTORS:
            oversampling, level = wanted.oversampling * factor**clock, float(f"{wanted.peak * factor**peak:.3g}")
            if oversampling <= MOST_OVERSAMPLING and level < FULL_SCALE / 2:
                yield from (replace(wanted, order=order, oversampling=oversampling, peak=level) for order in orders)

    return [list(scaled(*powers)) for powers in ((1, 0), (0, 1), (0, -1), (1, 1))]


def first_that_meets(job: tuple[Iterable[Point], float]) -> Result | None:
    """Recovery is slow on hopeless bits, so it only gets those that hold the target."""
    points, target = job
    for point in filter(_keeps_folds_apart, points):
        holds = measure(point, [Receiver.TRUE_RESIDUE]).scores[Receiver.TRUE_RESIDUE].meets(target + _SPARE)
        if holds and (result := measure(point)).blind.meets(target + _SPARE):
            return result
    return None
