"""The ways to unfold a stretch of one rail, each with the test that its result must pass."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.beam import Effort, FoldRule
from lsdq.recovery.folds.chatter import Chatter
from lsdq.recovery.folds.check import FULL_SWING, Check, make_check
from lsdq.recovery.folds.counts import changes
from lsdq.recovery.folds.decoder import decode
from lsdq.recovery.folds.tracker import DOUBT, Tracker, natural_agility
from lsdq.recovery.lowpass import Samples

# Stands for λ while none is known: no loop's input gets this far, so nothing folds.
NO_THRESHOLD = 4.0
# Trackers slower than this gain nothing, and would take long to settle.
LEAST_AGILITY = {1: 0.004, 2: 0.012}
_MOST_AGILITY = 0.2
# In a wider band, in rad/sample, no check could tell a wrong fold from the signal.
WIDEST_EDGE = {1: 0.055, 2: 0.075}
# The first strategy expects an envelope of this rms, or of this rms slope if that is smaller.
_USUAL_RMS, _USUAL_SLOPE = 8.0, 0.04
# From this edge on, a tracker for half the band is tried first.
_WIDE_EDGE = {1: 0.004, 2: 0.02}
# How far off a measured hysteresis may be.
_MEASURED_SLACK = 0.005

_QUICK = Effort(width=32, depth=50.0, smoothing=0.25, lost_power=300.0)
_THOROUGH = Effort(width=96, depth=120.0, smoothing=0.25, lost_power=300.0)
_PATIENT = Effort(width=64, depth=200.0, smoothing=0.1, lost_power=1e5)
_FIRST_ORDER_SMOOTHING, _DEAD_ZONE = 0.85, 0.6
# So many quick changes of direction within a check's reach are chatter, real or invented.
_MOST_RETURNS = 6
# The closest folds, in samples, that any tracker is believed at; and beyond which agility that grows, and how fast.
_CLOSEST = 1.4
_SURE_FOOTED, _CLOSEST_PER_AGILITY = 0.055, {1: 130, 2: 100}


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
        done = decode(rail, counts, known, self.tracker.tables, self.rule._replace(backward=backward), self.effort)
        if done == known or not (self.effort.dead_zone or self.tracker.agility > _SURE_FOOTED):
            return done
        # Such a decoding can sit on the threshold and cancel the bits with folds back and forth, which no check hears.
        index, step = changes(counts[known:done], np.rint(counts[known]), known).T
        returns = index[1:][(step[1:] * step[:-1] < 0) & (np.diff(index) < 0.2 / self.tracker.edge)]
        crowded = np.flatnonzero(returns[_MOST_RETURNS:] - returns[:-_MOST_RETURNS] < self.check.reach)
        return int(returns[crowded[0]]) if len(crowded) else done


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
    return tuple(
        Decoding(own, rule, _suited(effort, own, rule), make_check(own, usual, threshold))
        for own, rule, effort in rungs
    )


def _suited(effort: Effort, tracker: Tracker, rule: FoldRule) -> Effort:
    # Folds a few samples apart hardly show in the bits, so the tracker crosses them blind. An agile one could then
    # find an envelope that passes every check and is not the true one.
    agile = tracker.order == 1 or tracker.agility > _SURE_FOOTED
    closest = max(_CLOSEST, _CLOSEST_PER_AGILITY[tracker.order] * tracker.agility * agile)
    effort = effort._replace(steepest=2 * rule.threshold / closest)
    if tracker.order == 2:
        return effort
    if rule.earliest > FULL_SWING:
        # Near full scale a first-order state is a slow sawtooth, which invented folds would cancel if that paid.
        return effort._replace(dead_zone=_DEAD_ZONE)
    # A first-order loop does not ring, so its innovations are taken almost as they are.
    return effort._replace(smoothing=_FIRST_ORDER_SMOOTHING)
