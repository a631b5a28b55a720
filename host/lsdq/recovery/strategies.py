"""The ways to unfold a stretch of one rail, each with the test that its result must pass."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.beam import Effort, FoldRule
from lsdq.recovery.chatter import Chatter
from lsdq.recovery.check import Check, make_check
from lsdq.recovery.decoder import decode
from lsdq.recovery.lowpass import Samples
from lsdq.recovery.tracker import DOUBT, Tracker, natural_agility

# Stands for λ while none is known: no loop's input gets this far, so nothing folds.
NO_THRESHOLD = 4.0
# Trackers slower than this gain nothing, and would take long to settle.
LEAST_AGILITY = {1: 0.004, 2: 0.012}
_MOST_AGILITY = 0.2
# In a wider band, in rad/sample, no check could tell a wrong fold from the signal.
WIDEST_EDGE = {1: 0.055, 2: 0.075}
# The first strategy expects an envelope of this rms, or of this rms slope if that is smaller.
_USUAL_RMS, _USUAL_SLOPE = 8.0, 0.04
_WIDE_EDGE = {1: 0.004, 2: 0.02}
_MEASURED_SLACK = 0.005

_QUICK = Effort(width=32, depth=50.0, smoothing=0.25, lost_power=300.0)
_THOROUGH = Effort(width=96, depth=120.0, smoothing=0.25, lost_power=300.0)
_PATIENT = Effort(width=64, depth=200.0, smoothing=0.1, lost_power=1e5)
# A first-order loop does not ring, so its innovations are taken almost as they are.
_FIRST_ORDER_SMOOTHING = 0.85


class Strategy(Protocol):
    @property
    def check(self) -> Check: ...

    @property
    def settling(self) -> int:
        """How many samples with known counts it would like to start from."""

    @property
    def doubt(self) -> float:
        """How near the threshold the first or the last sample may be, and yet be put on the wrong side of it."""

    def unfold(self, rail: Samples, counts: Samples, known: int, backward: bool) -> int:
        """Fill in `counts` from index `known` on, and return how far it got. `backward` says that time is reversed."""


@dataclass(frozen=True)
class Decoding:
    """Whole counts, by sequential decoding."""

    tracker: Tracker
    rule: FoldRule
    effort: Effort
    check: Check

    @property
    def settling(self) -> int:
        return self.tracker.settling

    @property
    def doubt(self) -> float:
        return 3 * math.hypot(math.sqrt(self.tracker.tables.schedule[-1, DOUBT]), self.tracker.noise)

    def unfold(self, rail: Samples, counts: Samples, known: int, backward: bool) -> int:
        return decode(rail, counts, known, self.tracker.tables, self.rule._replace(backward=backward), self.effort)


@dataclass(frozen=True)
class Smoothing:
    """Fractional counts, for an input with white noise of rms `noise`."""

    chatter: Chatter
    noise: float

    @cached_property
    def check(self) -> Check:
        tracker = self.chatter.tracker(self.noise)
        return make_check(tracker, tracker, self.chatter.threshold)

    @cached_property
    def settling(self) -> int:
        return self.chatter.tracker(self.noise).settling

    @property
    def doubt(self) -> float:
        return 3 * self.noise

    def unfold(self, rail: Samples, counts: Samples, known: int, backward: bool) -> int:
        soft, fitting = self.chatter.unfold(rail, self.noise)
        level = np.rint(np.median(counts[:known] - soft[:known])) if known else 0.0
        counts[known:] = soft[known:] + level
        return max(known, fitting)


def decodings(parameters: Parameters, threshold: float, hysteresis: float, noise: float = 0.0) -> tuple[Decoding, ...]:
    """The decodings to try in turn, for input noise of rms `noise`."""
    edge = min(parameters.edge, WIDEST_EDGE[parameters.order])
    # A first-order loop clips so smoothly that the check of an agile decoding would let it pass.
    agile = not (parameters.order == 1 and parameters.can_overload)
    slack = 0.0 if hysteresis == parameters.hysteresis else _MEASURED_SLACK
    rule = FoldRule(threshold, threshold + hysteresis - slack, threshold + hysteresis + slack, noise, False)
    return _ladder(parameters.order, edge, rule, agile)


@lru_cache(maxsize=32)
def _ladder(order: int, edge: float, told: FoldRule, agile: bool) -> tuple[Decoding, ...]:
    threshold, noise = told.threshold, told.blur
    # Hysteresis that was not mentioned can be anything short of overloading the loop.
    untold = told._replace(earliest=threshold, latest=max(told.latest, min(2 * threshold, 1.0)))

    def tracker(band: float, factor: float) -> Tracker:
        natural = natural_agility(order, band, min(_USUAL_RMS, _USUAL_SLOPE / band), noise)
        agility = factor * max(natural, LEAST_AGILITY[order] / (2 if noise else 1))
        agility = min(max(agility, 1.3 * band), _MOST_AGILITY)
        # An agile tracker is for an envelope that strays beyond its band, so the band is widened with it.
        return Tracker(order, max(band, agility / 8), agility, noise)

    usual = tracker(edge, 1)
    rungs = [(usual, told, _QUICK), (tracker(edge, 0.8), told, _PATIENT), (tracker(edge, 1.3), told, _THOROUGH)]
    if edge > _WIDE_EDGE[order]:
        # Recordings seldom fill their band, and a tracker that counts on that is the sharper.
        rungs.insert(0, (tracker(edge / 2, 1), told, _QUICK))
        rungs.append((tracker(edge / 5, 1), told, _THOROUGH))
    elif usual.agility > 5 * edge:
        rungs.append((tracker(edge, 0.4), told, _PATIENT))
    if untold != told:
        rungs.append((usual, untold, _THOROUGH))
    if agile:
        rungs += [(tracker(edge, factor), told, _THOROUGH) for factor in (2, 4) if factor * usual.agility < 0.15]
    if order == 1:
        rungs = [(own, rule, effort._replace(smoothing=_FIRST_ORDER_SMOOTHING)) for own, rule, effort in rungs]
    return tuple(Decoding(*rung, make_check(rung[0], usual, threshold)) for rung in rungs)
