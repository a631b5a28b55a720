"""One rail's coarse samples on their way to the low-pass: refined run by run, and bridged across the troubles.

A short gap is filled by prediction from both sides, which also tells how many folds were missed in it. At a long gap
the record is cut, and each piece is filtered alone. Either way the trouble stays where it happened, instead of ringing
through the filter's whole length.
"""

import math
from dataclasses import replace

import numpy as np

from lsdq.recovery import spans
from lsdq.recovery.arguments import Parameters
from lsdq.recovery.model import RESPONSE_LEAD, Folds, Samples
from lsdq.recovery.output.bridge import CONTEXT, LONGEST_BRIDGE, Crossing, across, from_first_sample
from lsdq.recovery.output.coarse import WINDOW, CoarseRail
from lsdq.recovery.output.lowpass import Lowpass, LowpassStream
from lsdq.recovery.output.residual import ErrorBudget, read_residual
from lsdq.recovery.result import Cause, Source, Trouble
from lsdq.recovery.search.frames import Unfolded
from lsdq.recovery.spans import Span
from lsdq.recovery.verify.pulses import harmless_error

# In coarse samples: the shortest run between two gaps; and what is flagged beyond a gap that was filled, or cut out,
# which is as far as the error of the prediction there is seen to reach.
_SHORTEST_RUN, _FILLED_MARGIN, _CUT_MARGIN = 8, 2, 10
# Within so many coarse samples of a run's ends, no fit can settle a fold.
_DEAF = 32
# A few unknowns make up the fit's error, so by chance it is often well over its variance.
_CAUTION = 2.5


class Envelope:
    """Indices count coarse samples, but for folds, `troubles`, and `adrift`, from which the count is unknown."""

    def __init__(self, parameters: Parameters, lowpass: Lowpass, start_count: int) -> None:
        self.coarse, self.budget, self.adrift = CoarseRail(parameters, lowpass, start_count), ErrorBudget(), math.inf
        self._folds, self._lowpass, self._first = parameters.fold, lowpass, lowpass.reduction.first
        self._output = LowpassStream(lowpass, parameters.decimate)
        # What has been handed on, where the present run began, and where the record was last cut.
        self._done = self._run_start = self._cut = self._first
        self._gaps: list[Trouble] = []
        self._bridged: list[Span] = []
        self._troubles: list[Trouble] = []
        self._level_sum = 0.0

    @property
    def troubles(self) -> list[Trouble]:
        """Those that have ended, and one that goes on as far as it has been handed on."""
        ongoing = [replace(gap, stop=self._done) for gap in self._gaps[:1] if gap.start < self._done]
        return self._troubles + [self._flag(gap, _CUT_MARGIN) for gap in ongoing]

    def push(self, unfolded: Unfolded, *, last: bool) -> tuple[Samples, Folds]:
        """Returns the output samples that are now final, and the folds that were counted across gaps."""
        self.coarse.extend(unfolded.rail, unfolded.folds, unfolded.doubtful, unfolded.folder)
        for trouble in unfolded.troubles:
            self._add_gap(trouble)
        # A fold that is yet to be settled may reach a little way back.
        end = self.coarse.end if last else self.coarse.end - math.ceil(RESPONSE_LEAD / self._lowpass.step)
        if end - self._done < WINDOW and not last:
            return np.empty(0), Folds()

        stop, counted = end if last else end - CONTEXT, [Folds()]
        while self._gaps and (self._gaps[0].start < stop or last):
            gap = self._gaps[0]
            self._pass_run(min(gap.start, end), min(gap.start, end))
            if gap.stop > stop and not last:
                if gap.stop - gap.start > LONGEST_BRIDGE:
                    self._pass_gap(gap, stop)
                break
            counted.append(self._close(replace(gap, start=min(gap.start, end), stop=min(gap.stop, end)), end))
            del self._gaps[0]
        else:
            self._pass_run(stop, min([end, *(gap.start for gap in self._gaps)]))
        self.coarse.forget(self._done - WINDOW)
        return self._output.take(unfolded.stop, last=last), Folds.joined(*counted)

    def _add_gap(self, trouble: Trouble) -> None:
        step, reach = self._lowpass.step, self._lowpass.reduction.reach
        start, stop = max(self._done, -((reach - trouble.start) // step)), (trouble.stop - 1 + reach) // step + 1
        if self._gaps and start < self._gaps[-1].stop + _SHORTEST_RUN:
            self._gaps[-1] = replace(self._gaps[-1], stop=max(stop, self._gaps[-1].stop))
        else:
            self._gaps.append(
                Trouble(start if start > self._first + _SHORTEST_RUN else self._first, stop, trouble.cause)
            )

    def _flag(self, gap: Trouble, margin: int) -> Trouble:
        """A gap in converter samples. Without the fold nothing is cut out, so it reaches as far as the low-pass."""
        step = self._lowpass.step
        reach = margin * step if self._folds else self._lowpass.reach
        return Trouble(max(0, gap.start * step - reach) * (gap.start > self._first), gap.stop * step + reach, gap.cause)

    def _pass_run(self, stop: int, end: int) -> None:
        """Refine the trusted samples up to `stop`, with those up to `end` to go by, and hand them on."""
        coarse, start = self.coarse, self._done
        if stop <= start:
            return
        first = max(self._run_start, coarse.origin, min(start - CONTEXT, end - WINDOW))
        folds = coarse.refine(start, stop, first, end)
        mending, variances = coarse.mending(start, stop, first, end)
        values = coarse.unfolded(start, stop) - mending
        self._output.push(values)
        self._done, self._level_sum = stop, self._level_sum + values.sum()

        with_loop = coarse.unfolded(start, stop, with_loop=True) - mending
        folded = coarse.folded(start, stop) if self._folds else None
        residual = read_residual(with_loop, folded, self._lowpass, coarse.folder.noise)
        wandered = residual.wander * self._lowpass.step * len(values) * bool(folds)
        middle = slice(_DEAF, -_DEAF) if len(variances) > 4 * _DEAF else slice(None)
        instants = Source.UNCLOCKED if coarse.folder.unclocked else Source.FOLDS
        fitted = {Source.RUNGS: _CAUTION * coarse.fit.error_variance, instants: float(variances[middle].mean())}
        self.budget.add(len(values), residual, fitted, wandered)
        if residual.exceeds_band:
            self._troubles.append(self._flag(Trouble(start, stop, Cause.WRONG_SETTINGS), _CUT_MARGIN))
        # Doubtful folds that no fit can settle to within two deviations are flagged after all. What an unclocked
        # folder costs is no accident, and is in the stated error instead.
        harmless = harmless_error(coarse.folder.threshold, max(coarse.folder.noise, residual.noise), self._lowpass.edge)
        unsure = start + np.flatnonzero(4 * variances > (math.inf if coarse.folder.unclocked else harmless**2))
        self._troubles += [
            self._flag(Trouble(*span, Cause.DENSE_FOLDS), _CUT_MARGIN) for span in spans.around(unsure, 1, 0, 1)
        ]

    def _pass_gap(self, gap: Trouble, stop: int) -> None:
        """Hand on a gap as it is. What a converter without the fold makes of an overload is of interest."""
        if self._done == gap.start and self._folds:
            self._output.cut()
        self._output.push(self.coarse.unfolded(self._done, stop))
        self._done = stop

    def _close(self, gap: Trouble, end: int) -> Folds:
        """Settle the count after a gap, fill it or cut it out, and report it."""
        resumes = self._folds and gap.stop < end
        crossing = self._crossing(gap, end) if resumes else Crossing(0, counted=True)
        if crossing.fill is not None:
            self._output.push(crossing.fill)
            self._done, self._bridged = gap.stop, [*self._bridged[-CONTEXT:], (gap.start, gap.stop)]
        else:
            self._pass_gap(gap, gap.stop)
            if resumes:
                self._output.cut()
                self._cut = gap.stop
        added = Folds(np.array([(gap.start + gap.stop - 1) * self._lowpass.step // 2]), np.array([crossing.folds]))
        self.coarse.insert(added)
        self._run_start = gap.stop
        self._troubles.append(self._flag(gap, _CUT_MARGIN if crossing.fill is None else _FILLED_MARGIN))
        if not crossing.counted:
            # The levels were listed by a count that is now unknown.
            self.adrift = min(self.adrift, self._troubles[-1].start)
            self.coarse.restart_fit()
        return added

    def _crossing(self, gap: Trouble, end: int) -> Crossing:
        coarse, later = self.coarse, [(other.start, other.stop) for other in self._gaps[1:]]
        height, stop = 2 * coarse.fit.threshold, min(end, gap.stop + CONTEXT)
        after = coarse.unfolded(gap.stop, min([end, *(start for start, _ in later)]))
        if gap.start == self._first and gap.stop <= LONGEST_BRIDGE / 2:
            clear = coarse.folder.trip - 2 * coarse.folder.hysteresis - 3 * coarse.folder.noise
            return from_first_sample(
                after[:CONTEXT], gap.stop, coarse.first_count * height, height, clear, self._lowpass
            )
        if gap.start > self._first and gap.stop - gap.start <= LONGEST_BRIDGE:
            start = max(self._cut, gap.start - CONTEXT)
            gaps = spans.shifted([(gap.start, gap.stop), *spans.clipped(self._bridged + later, start, stop)], -start)
            return across(coarse.unfolded(start, stop), gaps, coarse.own_unknowns(start, stop), height, self._lowpass)
        # With nothing to go by, keep the mean level.
        return Crossing(round((self._level_sum / max(1, self.budget.samples) - after.mean()) / height), counted=False)
