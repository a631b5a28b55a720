"""One rail's coarse samples through the sharp filter, kept apart from the troubles and the record's ends.

A short gap is filled by prediction from both sides, which also tells how many folds were missed in it. At a long gap
the record is cut, and each piece is filtered alone, continued past its ends by prediction. Either way the trouble stays
where it happened instead of ringing through the filter's whole length.
"""

from dataclasses import dataclass

import numpy as np

from lsdq.recovery.folds.unfolding import Trouble
from lsdq.recovery.lowpass import SPLINE_REACH, Lowpass, Samples, StreamingFir
from lsdq.recovery.prediction import extend, predict
from lsdq.recovery.result import Cause

# In coarse samples: the longest gap that is bridged, the shortest run between two gaps, the longest gap at the start
# across which the first sample is predicted, and what is flagged beyond a gap that was filled or cut out.
_LONGEST_BRIDGE, _SHORTEST_RUN, _LONGEST_LEAD = 64, 8, 32
_FILLED_MARGIN, _CUT_MARGIN = 2, 10
# Among folds too dense to see, a decoding that lasts no longer than this may have passed by luck.
_SHORTEST_DENSE_RUN = 32
# How far to either side of a gap the prediction looks.
_CONTEXT = 112
# In folds: how uncertain a count across a gap may be, and how far from a whole number.
_MOST_DOUBT, _MOST_MISS = 0.1, 0.3


@dataclass
class _Gap:
    start: int
    stop: int
    cause: Cause


@dataclass(frozen=True)
class Breach:
    """Converter samples that a trouble reaches, the folds added among them, and whether that number is certain."""

    start: int
    stop: int
    cause: Cause
    folds: int = 0
    counted: bool = True


class Bridge:
    """Takes coarse samples from `lowpass.first_coarse` on, and gives the interpolator's coefficients."""

    def __init__(self, lowpass: Lowpass, *, start_folds: int = 0, hysteresis: float = 0.0) -> None:
        self._lowpass, self._hysteresis = lowpass, hysteresis
        self._start_folds = start_folds
        self._values = np.empty(0)
        self._origin = self._cursor = self._cut = lowpass.first_coarse
        self._added_folds = start_folds
        self._gaps: list[_Gap] = []
        self._filled: list[_Gap] = []
        self._trusted_sum, self._trusted_count = 0.0, 0
        self._piece = _Piece(lowpass, lowpass.first_coarse + SPLINE_REACH)
        self._output: list[Samples] = []

    def push(
        self, values: Samples, troubles: list[Trouble], threshold: float, *, last: bool = False
    ) -> tuple[Samples, list[Breach]]:
        """`troubles` must come no later than the first coarse sample that they touch."""
        self._values = np.concatenate([self._values, values + 2 * threshold * self._added_folds])
        end = self._origin + len(self._values)
        for trouble in troubles:
            self._add_gap(trouble)
        breaches = []
        while self._gaps:
            gap = self._gaps[0]
            self._pass_on(min(gap.start, end), trusted=True)
            if last:
                gap.start, gap.stop = min(gap.start, end), min(gap.stop, end)
            elif end < gap.stop + _CONTEXT:
                if gap.stop - gap.start > _LONGEST_BRIDGE:
                    self._cut_out(gap, min(gap.stop, end))
                break
            breaches.append(self._close(gap, end, threshold))
            del self._gaps[0]
        else:
            self._pass_on(end, trusted=True)
        if last:
            self._output.append(self._piece.close(2 * SPLINE_REACH))

        origin = max(self._origin, self._cursor - _CONTEXT)
        self._values, self._origin = self._values[origin - self._origin :], origin
        output, self._output = self._output, []
        return np.concatenate([np.empty(0), *output]), breaches

    def _add_gap(self, trouble: Trouble) -> None:
        step, reach = self._lowpass.step, self._lowpass.smoothing_reach
        start, stop = -((reach - trouble.start) // step), (trouble.stop - 1 + reach) // step + 1
        shortest = _SHORTEST_DENSE_RUN if trouble.cause is Cause.DENSE_FOLDS else _SHORTEST_RUN
        if self._gaps and start < self._gaps[-1].stop + shortest:
            self._gaps[-1].stop = max(stop, self._gaps[-1].stop)
        else:
            self._gaps.append(_Gap(max(start, self._cursor), stop, trouble.cause))

    def _slice(self, start: int, stop: int | None = None) -> Samples:
        return self._values[start - self._origin : None if stop is None else stop - self._origin]

    def _pass_on(self, stop: int, *, trusted: bool) -> None:
        if stop > self._cursor:
            values = self._slice(self._cursor, stop)
            self._output.append(self._piece.push(values))
            self._cursor = stop
            if trusted:
                self._trusted_sum += values.sum()
                self._trusted_count += len(values)

    def _cut_here(self) -> None:
        if self._cursor > self._cut:
            self._output.append(self._piece.close(0))
            self._piece, self._cut = _Piece(self._lowpass, 0), self._cursor

    def _cut_out(self, gap: _Gap, stop: int) -> None:
        if self._cursor == gap.start:
            self._cut_here()
        self._pass_on(stop, trusted=False)

    def _close(self, gap: _Gap, end: int, threshold: float) -> Breach:
        """Settle the level after a gap, fill it or cut it out, and report it."""
        leading, trailing = gap.start == self._lowpass.first_coarse, gap.stop == end
        bridged = not (leading or trailing) and gap.stop - gap.start <= _LONGEST_BRIDGE
        if trailing:
            folds, counted = 0, True
        elif bridged:
            folds, counted = self._count_across(gap, end, threshold)
        else:
            folds, counted = self._count_after(gap, end, threshold, leading)
        self._slice(gap.stop)[:] += 2 * threshold * folds
        self._added_folds += folds

        if bridged and counted:
            first, window, gaps, own = self._window(gap, end)
            fill = predict(window, gaps, [g[1] for g in gaps[own + 1 :]], self._lowpass).values
            self._slice(gap.start, gap.stop)[:] = fill[gap.start - first : gap.stop - first]
            self._pass_on(gap.stop, trusted=False)
            self._filled = [*self._filled[-_CONTEXT:], gap]
        else:
            self._cut_out(gap, gap.stop)
            if not trailing:
                self._cut_here()
        margin, step = _FILLED_MARGIN if bridged and counted else _CUT_MARGIN, self._lowpass.step
        start, stop = max(0, gap.start - margin) * step, (gap.stop + margin) * step
        return Breach(0 if leading else start, stop, gap.cause, folds, counted)

    def _window(self, gap: _Gap, end: int) -> tuple[int, Samples, tuple[tuple[int, int], ...], int]:
        """The samples around a gap: where they start, they themselves, all gaps among them, and which one it is."""
        first, stop = max(self._cut, gap.start - _CONTEXT), min(end, gap.stop + _CONTEXT)
        near = [g for g in [*self._filled, *self._gaps] if g.stop > first and g.start < stop]
        gaps = tuple((max(g.start, first) - first, min(g.stop, stop) - first) for g in near)
        return first, self._slice(first, stop), gaps, near.index(gap)

    def _count_across(self, gap: _Gap, end: int, threshold: float) -> tuple[int, bool]:
        _, window, gaps, own = self._window(gap, end)
        prediction = predict(window, gaps, [g[1] for g in gaps[own:]], self._lowpass)
        folds = -prediction.steps[0] / (2 * threshold)
        counted = prediction.doubts[0] < _MOST_DOUBT * 2 * threshold and abs(folds - round(folds)) < _MOST_MISS
        return round(folds), bool(counted)

    def _count_after(self, gap: _Gap, end: int, threshold: float, leading: bool) -> tuple[int, bool]:
        """With nothing close before the gap, go by the first sample if that is near, and else keep the mean level."""
        following = self._gaps[1].start if len(self._gaps) > 1 else end
        after = self._slice(gap.stop, min(following, end))
        if leading and gap.stop <= _LONGEST_LEAD and len(after) >= _SHORTEST_RUN:
            # Against a first sample that is put at the middle of its fold, the step is that sample's true distance.
            window = np.concatenate([np.full(gap.stop, 2 * threshold * self._start_folds), after[:_CONTEXT]])
            prediction = predict(window, ((1, gap.stop),), [gap.stop], self._lowpass)
            folds = round(-prediction.steps[0] / (2 * threshold))
            farthest = abs(prediction.steps[0] + 2 * threshold * folds) + 4 * prediction.doubts[0]
            return folds, bool(farthest < threshold - self._hysteresis)
        mean = self._trusted_sum / max(1, self._trusted_count)
        return round((mean - after.mean()) / (2 * threshold)), False


class _Piece:
    """The sharp filter over one unbroken run of coarse samples. It also gives `lead` outputs from before the run."""

    def __init__(self, lowpass: Lowpass, lead: int) -> None:
        self._lowpass, self._context, self._lead = lowpass, lowpass.context, lead
        self._filter: StreamingFir | None = None
        self._recent = np.empty(0)

    def push(self, values: Samples, *, force: bool = False) -> Samples:
        self._recent = np.concatenate([self._recent, values])
        if self._filter is None:
            if len(self._recent) < self._context and not force:
                return np.empty(0)
            self._filter = StreamingFir(self._lowpass.taps)
            before = extend(self._recent[::-1], self._lowpass.taps_reach + self._lead, self._lowpass)
            values = np.concatenate([before[::-1], self._recent])
        self._recent = self._recent[-self._context :]
        return self._filter.push(values)

    def close(self, tail: int) -> Samples:
        """The remaining outputs, and `tail` more from after the run."""
        held = self.push(np.empty(0), force=True)
        after = extend(self._recent, self._lowpass.taps_reach + tail, self._lowpass)
        return np.concatenate([held, self.push(after, force=True)])
