"""One rail from up-chirped bits to envelope samples."""

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.arguments import MIN_SAMPLES, Parameters
from lsdq.recovery.audit import exceeds_band, threshold_is_off
from lsdq.recovery.bridging import Breach, Bridge
from lsdq.recovery.folds.counts import add_residue, changes
from lsdq.recovery.folds.strategies import NO_THRESHOLD
from lsdq.recovery.folds.tactics import Tactics
from lsdq.recovery.folds.unfolding import Trouble, Unfolded, Unfolder
from lsdq.recovery.folds.watching import Watcher
from lsdq.recovery.lowpass import Interpolator, Lowpass, Samples, b_spline, coarse_sampler, correlate
from lsdq.recovery.result import Cause, Span

_AUDIT_LENGTH = 1 << 15
# A start is dense if, over this length, its folds are on average closer than this; in a wide band, sooner.
_START_LENGTH, _DENSE_START, _DENSE_START_PER_BANDWIDTH = 256, 28, 25_000
# How far off the first sample may be when it is extrapolated from two short means.
_ROUGH_DOUBT = 0.2


class Rail:
    """Unfolds, bridges and low-passes.

    `breaches` lists what can't be trusted. `threshold_is_off` is None until enough folds have shown it.
    """

    def __init__(self, parameters: Parameters, lowpass: Lowpass, start_folds: int) -> None:
        self.breaches: list[Breach] = []
        self.threshold_is_off = None if parameters.fold and parameters.threshold else False
        self._is_clear: bool | None = None
        self._starts_dense = False
        self._parameters, self._lowpass, self._start_folds = parameters, lowpass, start_folds
        self._threshold = parameters.threshold or NO_THRESHOLD
        self._unfolder = Unfolder(parameters, self._threshold) if parameters.fold else Watcher(parameters)
        self._sampler = coarse_sampler(lowpass)
        self._bridge = Bridge(lowpass, start_folds=start_folds * parameters.fold, hysteresis=parameters.hysteresis)
        self._interpolator = Interpolator(lowpass, parameters.decimate)
        self._length, self._count, self._rough_first = 0, 0.0, 0.0
        self._runs: list[Span] = []
        self._storage = np.empty(0)

    @property
    def is_anchored(self) -> bool:
        """Whether the count can be trusted from the first sample on.

        No check fits at the very start. Dense folds there are believed only if they give no trouble elsewhere.
        """
        return self._is_clear is not False and not (self._starts_dense and self.breaches)

    def set_threshold(self, threshold: float) -> None:
        """Start to unfold, now that λ has been estimated."""
        self._threshold = threshold
        if isinstance(self._unfolder, Unfolder):
            self._unfolder.tactics = Tactics(self._parameters, threshold)

    def push(self, samples: Samples, runs: list[Span], *, last: bool) -> tuple[Samples, NDArray[np.int64]]:
        """Returns the envelope samples that are now final, and rows of (index, step) for the folds found.

        `runs` are the ranges in which the bits were stuck.
        """
        unfolded = self._unfolder.push(samples, last=last)
        start, self._length = self._length, self._length + len(unfolded.rail)
        folds = changes(unfolded.counts, self._count, start)
        self._count += folds[:, 1].sum()
        if len(self._storage) < len(unfolded.rail):
            self._storage = np.empty(2 * len(unfolded.rail))
        whole = self._storage[: len(unfolded.rail)]
        add_residue(unfolded.rail, unfolded.counts, self._threshold, whole)
        if start == 0 and len(whole):
            early, later = correlate(whole[:MIN_SAMPLES], b_spline(9, 3), 12)[:2]
            self._rough_first = 2 * early - later
            spacing = max(_DENSE_START, _DENSE_START_PER_BANDWIDTH * self._parameters.bandwidth)
            self._starts_dense = np.abs(folds[folds[:, 0] < _START_LENGTH, 1]).sum() * spacing > _START_LENGTH
        troubles = self._with_runs(unfolded.troubles, runs, start)
        self._audit(unfolded, whole, troubles, start, folded=len(folds) > 0)

        if not self._parameters.fold:
            # What such a converter makes of an overload is of interest, so nothing is bridged or cut out.
            reach = self._lowpass.reach
            self.breaches += [Breach(max(0, t.start - reach), t.stop + reach, t.cause) for t in troubles]
            troubles = []
        coefficients, bridged = self._bridge.push(self._sampler.push(whole), troubles, self._threshold, last=last)
        self.breaches += bridged
        added = np.array([((b.start + min(b.stop, self._length)) // 2, b.folds) for b in bridged], np.int64)
        envelope = self._interpolator.push(coefficients, self._length)
        if len(envelope) and self._is_clear is None:
            self._is_clear = self._starts_clear(envelope[0])
        return envelope, np.concatenate([folds, added.reshape(-1, 2)])

    def _starts_clear(self, first: float) -> bool:
        """Whether the first sample is clearly on its side of the threshold. If not, all may be off by one fold."""
        if not isinstance(self._unfolder, Unfolder):
            return True
        tactics = self._unfolder.tactics
        folds_at = self._threshold + tactics.hysteresis
        clearance = folds_at - abs(first - 2 * self._threshold * self._start_folds)
        # `first` is precise, but a prediction, which signal beyond the band can throw off.
        roughly_clear = abs(self._rough_first) < folds_at - _ROUGH_DOUBT
        return bool(roughly_clear or clearance > min(tactics.usual.doubt, self._threshold / 2))

    def _with_runs(self, troubles: list[Trouble], runs: list[Span], start: int) -> list[Trouble]:
        self._runs += runs
        cause = Cause.OVERLOAD if self._parameters.can_overload else Cause.DAMAGED_BITS
        due = [Trouble(max(a, start), min(b, self._length), cause) for a, b in self._runs if a < self._length]
        self._runs = [run for run in self._runs if run[1] > self._length]
        for trouble in troubles:
            if any(run.start < trouble.stop and trouble.start < run.stop for run in due):
                trouble.cause = cause
        return sorted(troubles + due, key=lambda trouble: trouble.start)

    def _audit(self, unfolded: Unfolded, whole: Samples, troubles: list[Trouble], start: int, *, folded: bool) -> None:
        """Look for wrong settings in the longest trusted stretch of these samples."""
        cursor, longest = start, slice(0, 0)
        for first, stop in [*((t.start, t.stop) for t in troubles), (self._length, self._length)]:
            if first - cursor > longest.stop - longest.start:
                longest = slice(cursor - start, first - start)
            cursor = max(cursor, stop)
        if exceeds_band(whole[longest], self._parameters):
            self.breaches.append(Breach(start, self._length, Cause.WRONG_SETTINGS))
        elif folded and self.threshold_is_off is None:
            stretch = unfolded.rail[longest][:_AUDIT_LENGTH], unfolded.counts[longest][:_AUDIT_LENGTH]
            # Fractional counts were fitted to the threshold as given, so they can't vouch for it.
            if np.array_equal(stretch[1], np.rint(stretch[1])):
                self.threshold_is_off = threshold_is_off(stretch, self._parameters, self._threshold)
