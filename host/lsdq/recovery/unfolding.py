"""Unfolding one rail of any length: follow the envelope, and where it is lost, find it again and work back."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.calibration import likely_hysteresis
from lsdq.recovery.chatter import FAINT_NOISE
from lsdq.recovery.check import make_check
from lsdq.recovery.diagnosis import diagnose, looks_idle
from lsdq.recovery.following import Follower
from lsdq.recovery.lowpass import Samples
from lsdq.recovery.noise import noisy_strategies, shows_noise
from lsdq.recovery.result import Cause
from lsdq.recovery.steps import lone_folds
from lsdq.recovery.strategies import LEAST_AGILITY, Strategy, decodings
from lsdq.recovery.tracker import Tracker, natural_agility

# The newest samples wait for what follows them; the next `_OPEN` may still be revised; `_HISTORY` more are kept.
_AHEAD, _OPEN, _HISTORY = 1 << 14, 1 << 15, 1 << 14
_FIRST_LEAP, _LEAP_GROWTH, _LONGEST_LEAP = 100, 1.2, _OPEN // 4
_STRAIN_MEMORY, _MOST_STRAIN, _THOROUGH_EVERY = 20_000, 5, 8
# Folds too dense to show can pass for silence, but not for more than this many cycles of the band's edge.
_FALSE_SILENCE = 8
_NOISE_CYCLES, _LONGEST_PAUSE = 8, 1 << 19
_HYSTERESIS_TRIES, _HYSTERESIS_LENGTH = 4, 1 << 14
_LARGEST_THRESHOLD = 2.0
_LOUDEST_NOISE = 0.1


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
        self._parameters, self._hysteresis = parameters, parameters.hysteresis
        self.set_threshold(threshold)
        self._storage = np.empty((2, 0))
        self._rail, self._counts = self._storage
        self._origin = self._released = 0
        self._troubles: list[Trouble] = []
        # While locked, the counts from `_floor` to `_known` are right. While not, `_probe` is where to look next.
        self._locked = False
        self._floor = self._known = self._probe = 0
        self._next_noise_fit = self._noise_pause = 0
        self._strain, self._last_failure, self._failures = 0.0, 0, 0

    def set_threshold(self, threshold: float) -> None:
        self._threshold, self._hysteresis_tries = threshold, _HYSTERESIS_TRIES
        self._quiet: list[Strategy] = list(decodings(self._parameters, threshold, self._hysteresis))
        self._use(self._quiet)

    def _use(self, strategies: list[Strategy]) -> None:
        self._strategies, self._forward = strategies, Follower(strategies)

    def push(self, samples: Samples, *, last: bool = False) -> Unfolded:
        self._append(samples)
        end = self._origin + len(self._rail)
        goal = end if last else end - _AHEAD
        self._measure_hysteresis(samples)
        self._forward.breadth = len(self._strategies)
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
        if self._strategies[0].check.noise and not shows_noise(unfolded.rail, unfolded.counts, self._strategies[0]):
            self._use(self._quiet)
        return unfolded

    def _append(self, samples: Samples) -> None:
        """Reuses the storage, and so overwrites what the last push returned."""
        held, length = len(self._rail), len(self._rail) + len(samples)
        if length > self._storage.shape[1]:
            self._storage = np.zeros((2, length + _AHEAD + _OPEN + _HISTORY))
        rail, counts = self._storage[:, :length]
        rail[:held], rail[held:], counts[:held] = self._rail, samples, self._counts
        self._rail, self._counts = rail, counts

    def _measure_hysteresis(self, samples: Samples) -> None:
        """Look at the level that the first folds come at, in case the caller did not know it."""
        # A second-order loop would show the mistake by failing its check, and a first-order one might not.
        doubtful = self._parameters.order == 1 or self._forward.strategies[0] is not self._strategies[0]
        if doubtful and self._hysteresis_tries and (not self._released or np.ptp(self._counts[:_HISTORY]) > 0):
            self._hysteresis_tries -= 1
            folds = lone_folds([samples[:_HYSTERESIS_LENGTH]], self._parameters)
            if folds and folds[0].count >= 3 and abs(folds[0].threshold / self._threshold - 1) < 0.05:
                self._hysteresis = likely_hysteresis(folds[0], self._parameters)
                if self._hysteresis != self._parameters.hysteresis:
                    self.set_threshold(self._threshold)
                self._hysteresis_tries = 0

    def _view(self, start: int, stop: int | None = None) -> tuple[Samples, Samples]:
        part = slice(start - self._origin, None if stop is None else stop - self._origin)
        return self._rail[part], self._counts[part]

    def _follow(self, goal: int) -> None:
        floor = max(self._floor, self._origin)
        self._known = floor + self._forward.follow(*self._view(floor), self._known - floor, goal - floor)
        if self._known < goal and not self._adapt_to_noise(self._known):
            self._locked, self._probe = False, self._known + self._leap(self._known)

    def _leap(self, position: int) -> int:
        """Note a failure, and say how far on to try again. Where failures crowd, ever less is spent on each."""
        self._strain = 1 + self._strain * math.exp(min(0, self._last_failure - position) / _STRAIN_MEMORY)
        self._last_failure, self._failures = position, self._failures + 1
        thrifty = self._strain > _MOST_STRAIN and self._failures % _THOROUGH_EVERY
        self._forward.breadth = 1 if thrifty else len(self._strategies)
        return int(_FIRST_LEAP * self._strain**_LEAP_GROWTH)

    def _adapt_to_noise(self, position: int) -> bool:
        """See whether input noise is what fails at `position`. If so, take up strategies for it and go back."""
        if position < self._next_noise_fit or self._threshold > _LARGEST_THRESHOLD:
            return False
        length = int(np.clip(_NOISE_CYCLES / self._parameters.bandwidth, _AHEAD // 2, _OPEN))
        start = max(self._origin, min(position - length // 4, self._origin + len(self._rail) - length))
        rail, _ = self._view(start, start + length)
        noisy = noisy_strategies(rail, position - start, self._parameters, self._threshold, self._hysteresis)
        # A fit is slow, so a record full of trouble is given ever fewer.
        self._noise_pause = length // 4 if noisy else min(max(4 * self._noise_pause, length), _LONGEST_PAUSE)
        self._next_noise_fit = position + self._noise_pause
        if not noisy:
            return False
        if noisy[0].check.noise <= FAINT_NOISE:
            self._use(self._quiet + noisy)
            return True
        self._use(noisy + self._quiet[:1])
        # Counts that passed as free of noise are rougher than they could be, and earlier troubles may be none.
        if self._released == 0:
            self._locked, self._floor, self._known, self._probe, self._troubles = False, 0, 0, 0, []
        elif self._locked:
            self._known = min(self._known, max(self._released, self._floor + noisy[0].settling))
        return True

    def _search(self, end: int) -> None:
        """Try to lock at `_probe`. If that works, go back as far as possible, and join up with what was known."""
        lost, probe = self._known, self._probe
        check = self._forward.strategies[0].check
        if probe and end - probe < self._forward.strategies[0].settling + 3 * check.reach:
            self._probe = end
            return
        # Going on past the trouble, if that is possible, overrules counts that only seemed right.
        limit = max(self._released, lost - max(4 * check.reach, self._false_silence))
        rail, _ = self._view(limit)
        trial = np.zeros(len(rail))
        found = self._forward.acquire(rail[probe - limit :], trial[probe - limit :])
        if found is None:
            self._probe += min(_LONGEST_LEAP, max(self._leap(probe), (probe - lost) // 3))
            if probe - lost > 2 * check.reach or end - self._probe < 4 * check.reach:
                self._adapt_to_noise(probe)
            return
        first, known = probe - limit + found[0], probe - limit + found[1]
        reverse = trial[:known][::-1].copy()
        backward = Follower(self._forward.strategies, backward=True)
        backward.breadth = self._forward.breadth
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
            rail, _ = self._view(start, stop)
            cause = diagnose(rail, self._parameters, self._threshold, from_the_start=start == 0)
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


class Watcher:
    """Stands in for `Unfolder` where the converter does not fold: it only checks."""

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
        # Input noise is no overload. It shows in the quietest tenth of the samples too, and is never very large.
        areas = np.abs(pulses.areas(rail, counts, 0.0))
        noise = 8 * np.quantile(areas, 0.1) / pulses.white_rms if len(areas) else 0.0
        alarms = replace(self._check, noise=min(noise, _LOUDEST_NOISE)).alarms(rail, counts)
        alarms = origin + alarms[(alarms >= start) & (alarms < stop)]
        groups = np.split(alarms, np.flatnonzero(np.diff(alarms) > reach) + 1)
        troubles = [Trouble(int(group[0]), int(group[-1]) + 1, Cause.OVERLOAD) for group in groups if len(group)]
        kept = max(0, stop - reach)
        self._rail, self._origin, self._released = rail[kept:], origin + kept, origin + stop
        return Unfolded(rail[start:stop], counts[start:stop], troubles)
