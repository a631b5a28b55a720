"""Unfolding one rail of any length: follow the envelope, and where it is lost, find it again and work back."""

from dataclasses import dataclass

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.diagnosis import diagnose, looks_idle
from lsdq.recovery.folds.tactics import Tactics
from lsdq.recovery.lowpass import Samples
from lsdq.recovery.result import Cause

# The newest samples wait for what follows them; the next `_OPEN` may still be revised; `_HISTORY` more are kept.
_AHEAD, _OPEN, _HISTORY = 1 << 14, 1 << 15, 1 << 14
_LONGEST_SKIP = _OPEN // 4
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
        self.tactics = Tactics(parameters, threshold)
        self._parameters = parameters
        self._storage = np.empty((2, 0))
        self._rail, self._counts = self._storage
        self._origin = self._released = 0
        self._troubles: list[Trouble] = []
        # While locked, the counts from `_floor` to `_known` are right. While not, `_probe` is where to look next.
        self._locked = False
        self._floor = self._known = self._probe = 0

    def push(self, samples: Samples, *, last: bool = False) -> Unfolded:
        self._append(samples)
        end = self._origin + len(self._rail)
        goal = end if last else end - _AHEAD
        self.tactics.prepare(samples, folding=not self._released or bool(np.ptp(self._counts[:_HISTORY])))
        while (self._known if self._locked else self._probe) < goal:
            if self._locked:
                self._follow(goal)
            else:
                self._search(end)
        if not self._locked:
            self._note_trouble(self._known, goal)
        elif last and self._troubles and self._is_false_silence(self._troubles[-1].stop, end):
            self._note_trouble(self._troubles[-1].stop, end)
        unfolded = self._release(end if last else max(self._released, goal - _OPEN))
        self.tactics.review(unfolded.rail, unfolded.counts)
        return unfolded

    def _append(self, samples: Samples) -> None:
        """Reuses the storage, and so overwrites what the last push returned."""
        held, length = len(self._rail), len(self._rail) + len(samples)
        if length > self._storage.shape[1]:
            self._storage = np.zeros((2, length + _AHEAD + _OPEN + _HISTORY))
        rail, counts = self._storage[:, :length]
        rail[:held], rail[held:], counts[:held] = self._rail, samples, self._counts
        self._rail, self._counts = rail, counts

    def _view(self, start: int, stop: int | None = None) -> tuple[Samples, Samples]:
        part = slice(start - self._origin, None if stop is None else stop - self._origin)
        return self._rail[part], self._counts[part]

    def _follow(self, goal: int) -> None:
        floor = max(self._floor, self._origin)
        self._known = floor + self.tactics.follower.follow(*self._view(floor), self._known - floor, goal - floor)
        if self._known < goal and not self._adapt_to_noise(self._known):
            self._locked, self._probe = False, self._known + self.tactics.note_failure(self._known)

    def _adapt_to_noise(self, position: int) -> bool:
        """See whether input noise is what fails at `position`. If so, go back and allow for it."""
        length = self.tactics.noise_length
        start = max(self._origin, min(position - length // 4, self._origin + len(self._rail) - length))
        if not self.tactics.adapt_to_noise(self._view(start, start + length)[0], start, position):
            return False
        # Counts that passed as free of noise are rougher than they could be, and earlier troubles may be none.
        if self._released == 0:
            self._locked, self._floor, self._known, self._probe, self._troubles = False, 0, 0, 0, []
        elif self.tactics.usual.check.noise and self._locked:
            self._known = min(self._known, max(self._released, self._floor + self.tactics.usual.settling))
        return True

    def _search(self, end: int) -> None:
        """Try to lock at `_probe`. If that works, go back as far as possible, and join up with what was known."""
        lost, probe, forward = self._known, self._probe, self.tactics.follower
        check = forward.strategies[0].check
        # Going on past the trouble, if that is possible, overrules counts that only seemed right.
        limit = max(self._released, lost - max(4 * check.reach, self._false_silence))
        rail, _ = self._view(limit)
        trial = np.zeros(len(rail))
        lasting = probe == 0 or probe - lost > check.margin
        found = forward.acquire(rail[probe - limit :], trial[probe - limit :], whole=probe == 0, lenient=lasting)
        if found is None:
            self._probe += min(_LONGEST_SKIP, max(self.tactics.note_failure(probe), (probe - lost) // 3))
            if probe - lost > 2 * check.reach or (lost == 0 and end - self._probe < 4 * check.reach):
                self._adapt_to_noise(probe)
            return
        first, known = probe - limit + found[0], probe - limit + found[1]
        reverse = trial[:known][::-1].copy()
        first = known - forward.reversed().follow(rail[:known][::-1].copy(), reverse, known - first, known)
        trial[:known] = reverse[::-1]
        self._join(limit, limit + first, trial[:known])
        self._locked, self._known = True, limit + known
        if limit + first > lost == 0:
            self._adapt_to_noise(limit + first)

    def _join(self, limit: int, first: int, trial: Samples) -> None:
        """Take the counts from `first` on from `trial`, which starts at `limit`."""
        lost, check = self._known, self.tactics.follower.strategies[0].check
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
            rail, _ = self._view(start, stop)
            cause = diagnose(rail, self._parameters, self.tactics.threshold, from_the_start=start == 0)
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
