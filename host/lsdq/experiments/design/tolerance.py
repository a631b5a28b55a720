"""How large each fault of the circuit may be, alone and with all the others."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lsdq.experiments.design.trial import TONES, Point, Receiver, Result, Score, measure
from lsdq_model.faults import RANGES, Faults

_CLOSE = 1.4  # sizes in this ratio need none between them
_BUDGET_STEP, _BUDGET_TRIES = 0.6, 8


@dataclass(frozen=True)
class Fault:
    """A size goes into the `field` of `Faults` times `sign`, and into its `gain_down` times `down` if that is set.

    The sizes to try are `steps`, or else rise by decades from `first` times the target's ratio of error to signal,
    where the fault is still far too small to matter.
    """

    field: str
    label: str
    unit: str
    steps: tuple[float, ...] = ()
    first: float = 0.5
    in_folder: bool = True
    sign: int = 1
    down: int = 0

    def applied(self, point: Point, size: float) -> Point:
        sizes: dict[str, Any] = {self.field: self.sign * size} | ({"gain_down": self.down * size} if self.down else {})
        return replace(point, faults=replace(point.faults, **sizes))

    def size_in(self, faults: Faults) -> float:
        return abs(getattr(faults, self.field))

    def sizes(self, target: float, quick: bool) -> Sequence[float]:
        if self.steps:
            return self.steps
        digits = (1, 3) if quick else (1, 2, 5)
        lowest = min(math.floor(math.log10(self.first) - target / 20), -3)
        sizes = [float(f"{digit}e{power}") for power in range(lowest, 0) for digit in digits]
        return [size for size in sizes if size <= RANGES[self.field][1]]

    def between(self, smaller: float, larger: float) -> float:
        middle = math.sqrt(smaller * larger)
        return round(middle) if self.field in ("delay", "unclocked") else float(f"{middle:.2g}")


FAULTS = {
    fault.field: fault
    for fault in (
        Fault("delay", "Fold delay", "samples", (1, 2, 4, 8, 15)),
        Fault("settling", "Fold settling τ", "samples", (0.1, 0.15, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10, 20, 64)),
        Fault("overshoot", "Fold overshoot", "steps", first=100),
        Fault("gain_up", "Step error above zero", "steps"),
        # Errors of opposite signs are the worse pair, since equal ones are mostly a change of gain.
        Fault("gain_down", "Step error below zero", "steps", sign=-1),
        Fault("level_error", "Rung error, rms", "steps"),
        Fault("height_error", "Step scatter, rms", "steps", first=0.05),
        Fault("unclocked", "Unclocked folder", "yes or no", (1,)),
        Fault("input_noise", "Input noise, rms", "levels", first=5, in_folder=False),
        Fault("loop_noise", "Loop noise, rms", "levels", first=5, in_folder=False),
        Fault("leak", "Integrator leak", "a sample", first=100, in_folder=False),
        Fault("jitter", "Clock jitter, rms", "samples", first=10, in_folder=False),
        Fault("excess_delay", "Excess loop delay", "samples", (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1), in_folder=False),
    )
}


def faults_of(point: Point) -> list[Fault]:
    """Those that this converter can have."""
    lacking = () if point.faults.continuous else ("excess_delay", "unclocked")
    folds = point.closest_folds is not None
    return [fault for fault in FAULTS.values() if fault.field not in lacking and (folds or not fault.in_folder)]


class Tolerance(NamedTuple):
    """The largest size that passed with all smaller ones, and the next that was tried, unless every size passed."""

    size: float
    fails_at: float | None


class Curve(NamedTuple):
    """Every size of one fault that was tried, in rising order, and what came of them for each receiver."""

    fault: Fault
    results: dict[float, Result]
    tolerances: dict[Receiver, Tolerance]


def climb(job: tuple[Point, Fault, float, Sequence[Receiver]]) -> Curve:
    """Raise the fault from its size in `point` until each receiver first misses the target.

    A larger fault can cost less, for instance once recovery notices it. So the steps shrink wherever the target could
    be missed between two sizes, and not only before a size that fails.
    """
    point, fault, target, receivers = job
    results: dict[float, Result] = {}

    def score(size: float, receiver: Receiver) -> Score:
        if size not in results:
            results[size] = measure(fault.applied(point, size), receivers)
        return results[size].scores[receiver]

    def could_miss(good: float, size: float, receiver: Receiver) -> bool:
        """If the error that `good` adds to that of the smallest size were to grow in proportion."""
        floor, error = (10 ** (-score(each, receiver).sndr / 10) for each in (min(results), good))
        return floor + (error - floor) * (size / good) ** 2 > 10 ** (-target / 10)

    def tolerance(receiver: Receiver) -> Tolerance:
        good = fault.size_in(point.faults)
        ahead = [size for size in reversed(fault.sizes(target, point.quick)) if size > good]
        while ahead:  # each turn passes a size, or halves a step that is wider than `_CLOSE`
            size, middle = ahead[-1], fault.between(good, ahead[-1])
            is_wide = size > _CLOSE * good and good < middle < size
            is_doubtful = is_wide and good in results and could_miss(good, size, receiver)
            if not is_doubtful and score(size, receiver).meets(target):
                good = ahead.pop()
            elif is_wide:
                ahead.append(middle)
            else:
                return Tolerance(good, size)
        return Tolerance(good, None)

    tolerances = {receiver: tolerance(receiver) for receiver in receivers}
    return Curve(fault, dict(sorted(results.items())), tolerances)


def share_out(job: tuple[Point, Sequence[Curve], float, Receiver]) -> Result:
    """A budget for all faults together: the same share of each one's tolerance, lowered until a run with all passes.

    Independent errors add as powers, which sets the first share. The run is made with two sets of seeds, and the
    worse is returned. The last resort is the point itself, with no room for any further fault.
    """
    point, curves, target, receiver = job
    tolerances = [(curve.fault, curve.tolerances[receiver].size) for curve in curves]
    for attempt in range(_BUDGET_TRIES):
        budget = _with_share(point, tolerances, _BUDGET_STEP**attempt / math.sqrt(len(tolerances)))
        reseeded = replace(budget, faults=budget.faults_for(len(TONES)))
        results = [measure(each, [receiver]) for each in (budget, reseeded)]
        if all(result.scores[receiver].meets(target) for result in results):
            return min(results, key=lambda result: result.scores[receiver].sndr)
    return measure(point, [receiver])


def _with_share(point: Point, tolerances: Iterable[tuple[Fault, float]], share: float) -> Point:
    for fault, largest in tolerances:
        known = fault.size_in(point.faults)
        size = math.sqrt(known**2 + share**2 * (largest**2 - known**2))
        size = math.floor(size) if fault.field in ("delay", "unclocked") else float(f"{size:.2g}")
        if known < size <= largest:
            point = fault.applied(point, size)
    return point
