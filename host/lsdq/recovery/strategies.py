"""The ways to unfold a stretch of one rail, each with the test that its result must pass."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.chatter import Chatter
from lsdq.recovery.check import Check
from lsdq.recovery.decoder import Effort, FoldRule, decode
from lsdq.recovery.tracker import Tracker, natural_agility

# Trackers slower than this gain nothing, and would take long to settle.
_LEAST_AGILITY = {1: 0.006, 2: 0.016}
_MOST_AGILITY = 0.3
# The first strategy expects an envelope of this rms, or of this rms slope if that is smaller.
_USUAL_RMS, _USUAL_SLOPE = 8.0, 0.04

_QUICK = Effort(width=32, depth=50.0, smoothing=0.25, lost_power=300.0)
_THOROUGH = Effort(width=96, depth=120.0, smoothing=0.25, lost_power=300.0)
_PATIENT = Effort(width=64, depth=200.0, smoothing=0.1, lost_power=1e5)


class Strategy(Protocol):
    @property
    def check(self) -> Check: ...

    @property
    def settling(self) -> int:
        """How many samples with known counts it would like to start from."""

    def unfold(self, rail: NDArray[np.float64], counts: NDArray[np.float64], known: int, backward: bool) -> int:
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

    def unfold(self, rail: NDArray[np.float64], counts: NDArray[np.float64], known: int, backward: bool) -> int:
        rule = self.rule._replace(backward=backward)
        return decode(rail, counts, known, self.tracker.schedule, self.tracker.dynamics, rule, self.effort)


@dataclass(frozen=True)
class Smoothing:
    """Fractional counts, for an input with white noise of rms `noise`."""

    chatter: Chatter
    noise: float

    @cached_property
    def check(self) -> Check:
        chatter = self.chatter
        return Check(chatter.order, chatter.edge, chatter.tracker(self.noise).agility, chatter.threshold, self.noise)

    @cached_property
    def settling(self) -> int:
        return self.chatter.tracker(self.noise).settling

    def unfold(self, rail: NDArray[np.float64], counts: NDArray[np.float64], known: int, backward: bool) -> int:
        soft, fitting = self.chatter.unfold(rail, self.noise)
        level = np.rint(np.median(counts[:known] - soft[:known])) if known else 0.0
        counts[known:] = soft[known:] + level
        return max(known, fitting)


def decodings(parameters: Parameters, threshold: float, hysteresis: float, noise: float = 0.0) -> tuple[Decoding, ...]:
    """The decodings to try in turn, for input noise of rms `noise`."""
    # A first-order loop clips so smoothly that the check of an agile decoding would let it pass.
    agile = not (parameters.order == 1 and parameters.can_overload)
    return _ladder(parameters.order, parameters.edge, threshold, hysteresis, noise, agile)


@lru_cache(maxsize=32)
def _ladder(
    order: int, edge: float, threshold: float, hysteresis: float, noise: float, agile: bool
) -> tuple[Decoding, ...]:
    rms = min(_USUAL_RMS, _USUAL_SLOPE / edge)
    usual = max(natural_agility(order, edge, rms, noise), _LEAST_AGILITY[order] / (2 if noise else 1))
    told = FoldRule(threshold, threshold + hysteresis, threshold + hysteresis, noise, False)
    # Hysteresis that was not mentioned can be anything short of overloading the loop.
    untold = told._replace(earliest=threshold, latest=max(told.latest, min(2 * threshold, 1.0)))

    def decoding(factor: float, rule: FoldRule, effort: Effort) -> Decoding:
        agility = min(max(usual * factor, 1.3 * edge), _MOST_AGILITY)
        # An agile tracker is for an envelope that strays beyond its band, so the band is widened with it.
        band = min(max(edge, agility / 8), agility / 1.3)
        return Decoding(
            Tracker(order, band, agility, noise), rule, effort, Check(order, band, agility, threshold, noise)
        )

    ladder = [decoding(1, told, _QUICK), decoding(1.3, told, _THOROUGH), decoding(0.8, told, _PATIENT)]
    if untold != told:
        ladder.append(decoding(1, untold, _THOROUGH))
    if usual * 0.4 > 2 * edge:
        ladder.append(decoding(0.4, told, _PATIENT))
    if agile:
        ladder += [decoding(factor, told, _THOROUGH) for factor in (2, 4) if factor == 2 or usual * factor < 0.1]
    return tuple(ladder)
