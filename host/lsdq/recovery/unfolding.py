"""Unfolding one rail of any length: follow the envelope, and where it is lost, find it again and work back."""

from dataclasses import dataclass

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.diagnosis import diagnose, looks_idle
from lsdq.recovery.following import Follower, Samples
from lsdq.recovery.result import Cause
from lsdq.recovery.strategies import Strategy, decodings

# The newest samples wait for what follows them; the next `_OPEN` may still be revised; `_HISTORY` more are kept.
_AHEAD, _OPEN, _HISTORY = 1 << 14, 1 << 15, 1 << 14
_FIRST_LEAP, _LONGEST_LEAP = 100, _OPEN // 4
# Folds too dense to show can pass for silence, but not for more than this many cycles of the band's edge.
_FALSE_SILENCE = 8


@dataclass
class Trouble:
    """Samples whose counts are not known. The counts after them may be off by a whole number."""

    start: int
    stop: int
    cause: Cause


@dataclass(frozen=True)
class Unfolded:
    """The next samples of a rail, their fold counts, and the troubles among them."""

    rail: Samples
    counts: Samples
    troubles: list[Trouble]


class Unfolder:
    """Indices held in attributes count from the record's start; `_rail` and `_counts` start at `_origin`."""

    def __init__(self, parameters: Parameters, threshold: float) -> None:
        self._parameters, self._threshold = parameters, threshold
        self._strategies: list[Strategy] = list(
            decodings(parameters.order, parameters.edge, threshold, parameters.hysteresis)
        )
        self._forward = Follower(self._strategies)
        self._rail, self._counts = np.empty(0), np.empty(0)
        self._origin = self._released = 0
        self._troubles: list[Trouble] = []
        # While locked, the counts from `_floor` to `_known` are right. While not, `_probe` is where to look next.
        self._locked = False
        self._floor = self._known = self._probe = 0

    def push(self, samples: Samples, *, last: bool = False) -> Unfolded:
        self._rail = np.concatenate([self._rail, samples])
        self._counts = np.concatenate([self._counts, np.empty(len(samples))])
        end = self._origin + len(self._rail)
        goal = end if last else end - _AHEAD
        self._forward.prefer(self._strategies[0])
        while (self._known if self._locked else self._probe) < goal:
            if self._locked:
                self._follow(goal)
            else:
                self._search(end)
        if not self._locked:
            self._note_trouble(self._known, goal)
        elif last and self._troubles and self._is_false_silence(self._troubles[-1].stop, end):
            self._note_trouble(self._troubles[-1].stop, end)
        return self._release(end if last else max(self._released, goal - _OPEN))

    def _view(self, start: int, stop: int | None = None) -> tuple[Samples, Samples]:
        part = slice(start - self._origin, None if stop is None else stop - self._origin)
        return self._rail[part], self._counts[part]

    def _follow(self, goal: int) -> None:
        floor = max(self._floor, self._origin)
        self._known = floor + self._forward.follow(*self._view(floor), self._known - floor, goal - floor)
        if self._known < goal:
            self._locked, self._probe = False, self._known + _FIRST_LEAP

    def _search(self, end: int) -> None:
        """Try to lock at `_probe`. If that works, go back as far as possible, and join up with what was known."""
        lost, probe = self._known, self._probe
        self._probe += min(_LONGEST_LEAP, max(_FIRST_LEAP, (probe - lost) // 3))
        check = self._forward.strategies[0].check
        if probe and end - probe < self._forward.strategies[0].settling + 3 * check.reach:
            return
        # Going on past the trouble, if that is possible, overrules counts that only seemed right.
        limit = max(self._released, lost - max(4 * check.reach, self._false_silence))
        rail, counts = self._view(limit)
        trial = np.zeros(len(rail))
        found = self._forward.acquire(rail[probe - limit :], trial[probe - limit :])
        if found is None:
            return
        first, known = probe - limit + found[0], probe - limit + found[1]
        reverse = trial[:known][::-1].copy()
        backward = Follower(self._forward.strategies, backward=True)
        first = known - backward.follow(rail[:known][::-1].copy(), reverse, known - first, known)
        trial[:known] = reverse[::-1]
        self._join(limit, limit + first, trial[:known])
        self._locked, self._known = True, limit + known

    def _join(self, limit: int, first: int, trial: Samples) -> None:
        """Take the counts from `first` on from `trial`, which starts at `limit`."""
        lost, check = self._known, self._forward.strategies[0].check
        if first == 0:
            self._troubles = []
            self._view(0, len(trial))[1][:] = trial - np.rint(trial[0])
            self._floor = 0
            return
        seam = first + check.reach if first + check.reach < lost else first
        if seam > lost:
            self._note_trouble(lost, seam)
        self._troubles = [Trouble(t.start, min(t.stop, seam), t.cause) for t in self._troubles if t.start < seam]
        before = self._counts[seam - (seam >= lost) - self._origin]
        taken = trial[seam - limit :]
        self._view(seam, seam + len(taken))[1][:] = taken + np.rint(before - taken[0])

        if not (self._troubles and self._troubles[-1].stop == seam):
            around = max(self._origin, seam - 2 * check.reach), min(seam + 2 * check.reach, limit + len(trial))
            if not len(check.alarms(*self._view(*around))):
                self._floor = max(self._troubles[-1].stop if self._troubles else 0, min(self._floor, seam))
                return
            self._note_trouble(max(self._released, seam - check.reach), seam)
        self._floor = seam

    def _note_trouble(self, start: int, stop: int) -> None:
        """Give up on a range, and hold the count through it."""
        start = max(start, self._released)
        if start >= stop:
            return
        previous = self._troubles[-1].stop if self._troubles else 0
        if previous >= self._released and previous < start and self._is_false_silence(previous, start):
            start = previous
        held = np.rint(self._counts[start - 1 - self._origin]) if start else 0.0
        self._view(start, stop)[1][:] = held
        if self._troubles and start <= previous:
            self._troubles[-1].stop = max(stop, previous)
        else:
            context = max(self._origin, start - _OPEN)
            rail, counts = self._view(context, stop)
            cause = diagnose(rail, counts, start - context, self._parameters, self._threshold)
            self._troubles.append(Trouble(start, stop, cause))

    @property
    def _false_silence(self) -> int:
        return int(min(_OPEN, _FALSE_SILENCE / self._parameters.bandwidth))

    def _is_false_silence(self, start: int, stop: int) -> bool:
        return stop - start < self._false_silence and start >= self._released and looks_idle(*self._view(start, stop))

    def _release(self, stop: int) -> Unfolded:
        start, self._released = self._released, stop
        rail, counts = self._view(start, stop)
        troubles = [
            Trouble(max(t.start, start), min(t.stop, stop), t.cause)
            for t in self._troubles
            if t.start < stop and t.stop > start
        ]
        self._troubles = [t for t in self._troubles[:-1] if t.stop >= stop] + self._troubles[-1:]
        origin = max(0, stop - _HISTORY)
        self._rail, self._counts = self._view(origin)
        self._origin = origin
        return Unfolded(rail, counts, troubles)
