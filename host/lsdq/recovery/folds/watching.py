"""A converter without the fold has nothing to unfold, but can still overload."""

from dataclasses import replace

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.check import make_check
from lsdq.recovery.folds.strategies import LEAST_AGILITY
from lsdq.recovery.folds.tracker import Tracker, natural_agility
from lsdq.recovery.folds.unfolding import Trouble, Unfolded
from lsdq.recovery.lowpass import Samples
from lsdq.recovery.result import Cause

_LOUDEST_NOISE = 0.1
# The rms of Gaussian noise, over the size that a tenth of its values stay under.
_RMS_PER_DECILE = 8.0


class Watcher:
    """Stands in for `Unfolder`, and only checks."""

    def __init__(self, parameters: Parameters) -> None:
        order, edge = parameters.order, parameters.edge
        tracker = Tracker(order, edge, max(natural_agility(order, edge, 1.0), LEAST_AGILITY[order]))
        self._check = make_check(tracker, tracker, 1.0)
        self._rail = np.empty(0)
        self._origin = self._released = 0

    def push(self, samples: Samples, *, last: bool = False) -> Unfolded:
        pulses = self._check.long
        rail, origin, reach = np.concatenate([self._rail, samples]), self._origin, pulses.reach
        start, stop = self._released - origin, len(rail) if last else len(rail) - reach
        counts = np.zeros(len(rail))
        # Input noise is no overload. Unlike one, it shows in the quietest samples too, and is never very large.
        areas = np.abs(pulses.areas(rail, counts, 0.0))
        noise = _RMS_PER_DECILE * float(np.quantile(areas, 0.1)) / pulses.white_rms if len(areas) else 0.0
        alarms = replace(self._check, noise=min(noise, _LOUDEST_NOISE)).alarms(rail, counts)
        alarms = origin + alarms[(alarms >= start) & (alarms < stop)]
        groups = np.split(alarms, np.flatnonzero(np.diff(alarms) > reach) + 1)
        troubles = [Trouble(int(group[0]), int(group[-1]) + 1, Cause.OVERLOAD) for group in groups if len(group)]
        kept = max(0, stop - reach)
        self._rail, self._origin, self._released = rail[kept:], origin + kept, origin + stop
        return Unfolded(rail[start:stop], counts[start:stop], troubles)
