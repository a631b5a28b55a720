"""Following one rail for as long as some strategy's counts pass their check, and finding the envelope afresh."""

from collections.abc import Sequence

import numpy as np

from lsdq.recovery.folds.check import DENSE_SPACING
from lsdq.recovery.folds.strategies import Strategy
from lsdq.recovery.lowpass import Samples

Stretch = tuple[Samples, Samples]

# Short enough for the check to find the samples still in the cache, and for a failure to waste little.
_LONGEST_STRIDE = 1 << 17


class Follower:
    """Works on arrays in the direction of travel, and remembers which strategy served last."""

    def __init__(self, strategies: Sequence[Strategy], *, backward: bool = False) -> None:
        self.strategies = list(strategies)
        # How many of the strategies are tried.
        self.breadth = len(strategies)
        # Whether those for signal beyond the band are among them. Until it has been seen, they would only hide faults.
        self._lenient = False
        self._usual = strategies[0]
        self._rescuer: Strategy | None = None
        self._backward = backward
        self._stride = 0

    def reversed(self) -> "Follower":
        """One for the other direction, which starts with the strategy that served last."""
        other = Follower(self.strategies, backward=not self._backward)
        other.breadth, other._lenient = self.breadth, self._lenient
        return other

    def restart(self, usual: Strategy) -> None:
        """Give every strategy its chance again, and `usual` the first."""
        self.breadth, self._usual, self._rescuer = len(self.strategies), usual, None

    def follow(self, rail: Samples, counts: Samples, known: int, goal: int) -> int:
        """Extend the right counts, the first `known`, to `goal` or beyond. Returns how many are right in the end."""
        while known < goal:
            # The usual strategy is the most exact, so it is asked again whenever another has got past the difficulty.
            resuming = self._stride > 0 and self.strategies[0] is not self._usual
            for number, strategy in enumerate([self._usual] * resuming + self._candidates(self._lenient)):
                # Strides double, so the work lost beyond a failure is never more than the work done before it.
                length = max(_trial_length(strategy), self._stride if number == resuming else 0)
                stop = len(rail) if known + 3 * length // 2 > len(rail) else known + length
                reached, clean = self._attempt(strategy, rail[:stop], counts, known)
                if clean and stop == len(rail) == goal:
                    if self._ends_well(strategy, rail, counts):
                        return goal
                    clean = False
                progressed = reached > known + strategy.check.reach // 4 or reached >= goal
                if progressed and (clean or number >= resuming):
                    self._prefer(strategy)
                    self._note_rescue(strategy, rescued=clean and number > 0 and not resuming)
                    known, self._stride = reached, min(2 * length, _LONGEST_STRIDE) if clean else 0
                    break
            else:
                self._stride = 0
                break
        return known

    def acquire(
        self, rail: Samples, counts: Samples, *, whole: bool = False, lenient: bool = True
    ) -> tuple[int, int] | None:
        """Find the envelope at the start of `rail` with no counts to go by. Returns the range that is then right.

        A rail too short to be checked is refused, unless it is the `whole` record. Only if `lenient` may the envelope
        be taken to exceed its band.
        """
        for strategy in self._candidates(lenient or self._lenient):
            settling, margin = strategy.settling, strategy.check.margin
            stop = min(len(rail), 3 * settling // 2 + 2 * margin)
            if stop < settling // 2 + 3 * strategy.check.reach and not whole:
                continue
            trial = np.zeros(stop)
            if strategy.unfold(rail[:stop], trial, 0, self._backward) < stop:
                continue
            start = min(settling // 2, stop // 4)
            if not len(strategy.check.alarms(rail[start:stop], trial[start:])):
                counts[:stop] = trial
                self._prefer(strategy)
                # Before this the tracker may have begun on a false track, and slid onto the true one unnoticed.
                known = stop - min(margin, stop // 4)
                return max(known - settling, known // 2), known
        return None

    def _candidates(self, lenient: bool) -> list[Strategy]:
        return [strategy for strategy in self.strategies if lenient or not strategy.check.lenient][: self.breadth]

    def _note_rescue(self, strategy: Strategy, *, rescued: bool) -> None:
        """A strategy that keeps succeeding where the usual one fails suits this signal better, and takes its place."""
        if rescued and not strategy.check.lenient and strategy.check.noise == self._usual.check.noise:
            if strategy is self._rescuer:
                self._usual = strategy
            self._rescuer = strategy

    def _prefer(self, strategy: Strategy) -> None:
        self._lenient |= strategy.check.lenient
        if strategy is not self.strategies[0]:
            self.strategies = [strategy, *(other for other in self.strategies if other is not strategy)]

    def _ends_well(self, strategy: Strategy, rail: Samples, counts: Samples) -> bool:
        """A long check leaves much of the record's end unseen, so the usual one looks there for gross faults."""
        usual = self._usual.check
        tail = slice(-strategy.check.reach - usual.reach, None)
        if strategy.check.reach <= usual.reach:
            return True
        # Among dense folds a slow tracker can go astray smoothly, and then no check that fits would notice.
        dense = not strategy.check.noise and np.abs(np.diff(counts[tail])).mean() * DENSE_SPACING > 1
        return not (dense or usual.fails_grossly(rail[tail], counts[tail]))

    def _attempt(self, strategy: Strategy, rail: Samples, counts: Samples, known: int) -> tuple[int, bool]:
        """Unfold the rest of `rail`. Returns how far the counts are right, and whether nothing was amiss."""
        check = strategy.check
        first, lead = max(0, known - max(check.deep.reach, check.long.reach)), max(0, known - strategy.settling)
        stop = lead + strategy.unfold(rail[lead:], counts[lead : len(rail)], known - lead, self._backward)
        alarms = first + check.alarms(rail[first:stop], counts[first:stop])
        alarms = alarms[alarms >= known - check.reach // 4]
        if len(alarms):
            reached = min(int(alarms[0]) - check.reach // 2, len(rail) - check.margin)
            return max(known, reached), False
        return max(known, stop - check.margin), stop == len(rail)


def _trial_length(strategy: Strategy) -> int:
    """How far a strategy goes before its first check."""
    return 3 * strategy.check.reach + strategy.check.margin * 3 // 2


def unfolded_stretches(rail: Samples, strategies: Sequence[Strategy]) -> list[Stretch]:
    """The stretches that can be unfolded going forward."""
    stretches, follower, start, leap = [], Follower(strategies), 0, 256
    while start < len(rail):
        counts = np.zeros(len(rail) - start)
        if found := follower.acquire(rail[start:], counts, whole=start == 0):
            known = follower.follow(rail[start:], counts, found[1], len(counts))
            stretches.append((rail[start:][found[0] : known], counts[found[0] : known]))
            start += known
        start, leap = start + leap, 2 * leap
    return stretches
