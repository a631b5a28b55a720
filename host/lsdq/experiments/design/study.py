"""`lsdq.design`, and its result."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from lsdq.acquisition.options import Options
from lsdq.errors import InputError
from lsdq.experiments.design import choice
from lsdq.experiments.design.tolerance import Curve, climb, faults_of, share_out
from lsdq.experiments.design.trial import Point, Receiver, Result, gateware_settings, measure
from lsdq.experiments.parallel import parallel_map
from lsdq.reporting import Progress
from lsdq_model.faults import NO_FAULTS, Faults
from lsdq_model.loops import ORDERS
from lsdq_model.settings import Settings

LEAST_OVERSAMPLING = 8
_MOST_HYSTERESIS = 0.3  # with more, no λ of the grid leaves every order room


@dataclass(frozen=True)
class Specification:
    """The arguments of `design`. Raises InputError or SettingsError for what can't be simulated."""

    sndr: float
    bandwidth: float
    clock: float
    peak: float
    faults: Faults
    order: int | None
    threshold: float | None
    hysteresis: float
    quick: bool

    def __post_init__(self) -> None:
        for name in ("sndr", "bandwidth", "clock", "peak"):
            if not (isinstance(value := getattr(self, name), Real) and 0 < float(value) < math.inf):
                raise InputError(f"{name} must be a number above 0, not {value}")
        if not LEAST_OVERSAMPLING <= self.clock / (2 * self.bandwidth) <= choice.MOST_OVERSAMPLING:
            raise InputError(
                f"the clock must be from {2 * LEAST_OVERSAMPLING} to {2 * choice.MOST_OVERSAMPLING:,} times the "
                f"bandwidth, not {self.clock / self.bandwidth:.3g} times; both are in Hz"
            )
        if not 0 <= self.hysteresis <= _MOST_HYSTERESIS:
            raise InputError(f"hysteresis must be from 0 to {_MOST_HYSTERESIS}, not {self.hysteresis}")
        # The design ends in a run, so it must be one that `Options` takes.
        given: dict[str, Any] = {"order": self.order, "threshold": self.threshold}
        given = {name: value for name, value in given.items() if value is not None}
        Options(**given, hysteresis=self.hysteresis, peak=self.peak, faults=self.faults)

    @property
    def point(self) -> Point:
        """With the default order and λ, where they are left open."""
        return Point(
            order=self.order or Settings.order,
            threshold=self.threshold or Settings.threshold,
            oversampling=self.clock / (2 * self.bandwidth),
            peak=self.peak,
            hysteresis=self.hysteresis,
            faults=self.faults,
            nominal=self.faults,
            quick=self.quick,
        )


@dataclass(frozen=True, kw_only=True)
class Design:
    """What to build, and how well. Each SNDR is that of the worst of three tones, in dB.

    Attributes:
        order: The least order that meets the target, or None if none does. The figures are then the nearest miss's.
        threshold: Its best λ. None if there is no such order, or if it meets the target only without the fold.
        sndr_db: What that converter reaches, with blind recovery.
        attenuated_sndr_db: What its loop reaches with no fold, behind an attenuator set to `attenuated_peak`.
        fold_gain_db: What the fold gains on that attenuator.
        closest_folds: In samples, under the high tone. None if nothing folds.
        tolerances: For each field of `Faults`, the largest size that meets the target, with only the known faults.
        budget: Sizes that meet it all together, at `budget_sndr_db`.
        receiver_order: As `order`, for the gateware receiver; None if that does not apply or misses the target. The
            other fields that start with `receiver_` are likewise those of its converter.
        receiver_needs_strobes: Whether it meets the target only if the folder tells it the folds.
        limit: If nothing meets the target, what stands in the way.
        remedies: Then, each `clock` and `peak` that would do, with the `order` and `sndr_db`.
    """

    order: int | None
    threshold: float | None
    sndr_db: float
    attenuated_sndr_db: float
    attenuated_peak: float
    fold_gain_db: float
    closest_folds: float | None
    tolerances: dict[str, float] = field(default_factory=dict)
    budget: Faults | None = None
    budget_sndr_db: float | None = None
    receiver_order: int | None = None
    receiver_threshold: float | None = None
    receiver_sndr_db: float | None = None
    receiver_tolerances: dict[str, float] = field(default_factory=dict)
    receiver_budget: Faults | None = None
    receiver_budget_sndr_db: float | None = None
    receiver_needs_strobes: bool = False
    limit: str | None = None
    remedies: list[dict[str, float]] = field(default_factory=list)


class Answer(NamedTuple):
    """For one receiver: the converter that meets the target, each fault's curve, and the run with all faults."""

    chosen: Result
    curves: list[Curve]
    budget: Result


@dataclass(frozen=True)
class Study:
    """All that was measured on the way to a design. If there are no `answers`, `limit` says why."""

    wanted: Specification
    results: list[Result]
    answers: dict[Receiver, Answer] = field(default_factory=dict)
    limit: str | None = None
    remedies: list[Result] = field(default_factory=list)

    def best(self, receiver: Receiver = Receiver.BLIND) -> dict[tuple[int, bool], Result]:
        """By order, and whether it folds."""
        return choice.best_of(self.results, receiver, self.wanted.sndr)

    @property
    def chosen(self) -> Result:
        """The converter to build, or the nearest miss."""
        if self.answers:
            return self.answers[Receiver.BLIND].chosen
        return max(self.best().values(), key=lambda best: (not best.blind.trouble, best.blind.sndr))

    def design(self) -> Design:
        point = self.chosen.point
        folded, attenuated = (self.best()[point.order, folds] for folds in (True, False))
        found: dict[str, Any] = {"order": None, "threshold": None, "sndr_db": self.chosen.blind.sndr}
        for receiver, (chosen, curves, budget) in self.answers.items():
            own = {
                "order": chosen.point.order,
                "threshold": chosen.point.threshold,
                "sndr_db": chosen.scores[receiver].sndr,
                "tolerances": {curve.fault.field: curve.tolerances[receiver].size for curve in curves},
                "budget": budget.point.faults,
                "budget_sndr_db": budget.scores[receiver].sndr,
            }
            found |= {"receiver_" * (receiver is Receiver.GATEWARE) + name: value for name, value in own.items()}
        remedies = [
            {
                "clock": float(f"{2 * self.wanted.bandwidth * way.point.oversampling:.10g}"),
                "peak": way.point.peak,
                "order": way.point.order,
                "sndr_db": way.blind.sndr,
            }
            for way in self.remedies
        ]
        return Design(
            **found,
            attenuated_sndr_db=attenuated.blind.sndr,
            attenuated_peak=attenuated.point.peak,
            fold_gain_db=folded.blind.sndr - attenuated.blind.sndr,
            closest_folds=point.closest_folds,
            receiver_needs_strobes=any(answer.chosen.point.strobes for answer in self.answers.values()),
            limit=self.limit,
            remedies=remedies,
        )


def design(
    sndr: float,
    bandwidth: float,
    clock: float,
    peak: float = 6.0,
    *,
    faults: Faults = NO_FAULTS,
    order: int | None = None,
    threshold: float | None = None,
    hysteresis: float = 0.0,
    quick: bool = False,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> Design:
    """Find the converter that gives `sndr` dB in `bandwidth` Hz at `clock` Hz, for a `peak` in quantiser levels.

    `faults` are those already known, and `order` and `threshold` are searched unless given. `quick` takes shorter
    records and fewer sizes. `workers=None` uses every core, for which a script needs ``if __name__ == "__main__"``.
    """
    wanted = Specification(sndr, bandwidth, clock, peak, faults, order, threshold, hysteresis, quick)
    return explore(wanted, progress=progress, workers=workers).design()


def explore(wanted: Specification, *, progress: Progress | None, workers: int | None) -> Study:
    spread, target = partial(parallel_map, progress=progress, workers=workers), wanted.sndr
    orders = [wanted.order] if wanted.order else ORDERS
    points = [point for order in orders for point in choice.candidates(wanted.point, order, wanted.threshold)]
    study = Study(wanted, spread(choice.measure_candidate, points, stage="choosing the loop"))
    chosen: dict[Receiver, Result] = {}
    # The gateware calibrates nothing, so it gets a higher order if the least leaves no room for faults.
    for receiver, spare in ((Receiver.BLIND, 0), (Receiver.GATEWARE, choice.FOR_FAULTS), (Receiver.GATEWARE, 0)):
        if receiver not in chosen and (best := choice.choose(study.results, receiver, target + spare)):
            chosen[receiver] = best
    if Receiver.BLIND not in chosen:
        jobs = [(way, target) for way in choice.changes(wanted.point, orders[-3:])]
        *single, both = spread(choice.first_that_meets, jobs, stage="looking for what would do")
        remedies = [way for way in (single if any(single) else [both]) if way]
        return replace(study, limit=choice.what_limits(study.results, target), remedies=remedies)

    strobed = replace(chosen[Receiver.BLIND].point, strobes=True)
    if Receiver.GATEWARE not in chosen and strobed.threshold and gateware_settings(strobed):
        result = measure(strobed, [Receiver.GATEWARE])
        chosen |= {Receiver.GATEWARE: result} if result.scores[Receiver.GATEWARE].meets(target) else {}
    ladders = [(own.point, fault, target, [each]) for each, own in chosen.items() for fault in faults_of(own.point)]
    climbed = spread(climb, ladders, stage="raising each fault")
    curves = {each: [curve for curve in climbed if each in curve.tolerances] for each in chosen}
    shares = [(own.point, curves[each], target, each) for each, own in chosen.items()]
    budgets = dict(zip(chosen, spread(share_out, shares, stage="checking the budget"), strict=True))
    return replace(study, answers={each: Answer(chosen[each], curves[each], budgets[each]) for each in chosen})
