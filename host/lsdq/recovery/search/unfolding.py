"""One frame of one rail under one folder: decode it, test it, and repair what fails while the budget lasts."""

import itertools
from dataclasses import dataclass

import numpy as np

from lsdq.recovery import spans
from lsdq.recovery.arguments import Parameters
from lsdq.recovery.decode.bank import AGILE, BANK, LOOSE, QUICK, TOLERANT, Decoder, Design, decoder
from lsdq.recovery.folder.response import equalised
from lsdq.recovery.model import Folder, Folds, Integers, Rail
from lsdq.recovery.spans import Span
from lsdq.recovery.verify.glrt import Residue
from lsdq.recovery.verify.pulses import PulseTest

# The newest samples of a frame wait for what follows them. It is the longest stretch that is judged as a whole.
LOOKAHEAD = 1 << 14
# On an ideal folder, bad luck fails fewer than these shares of the folds and of the samples.
_UNLUCKY_FOLDS, _UNLUCKY_SAMPLES = 0.01, 0.03
# In units of 1/bandwidth, the longest wrong stretches that have been seen to pass: between two failures, between two
# long ones, and in a frame that is mostly long ones.
_LUCKY_PERIODS, _ALIASED_PERIODS, _HOPELESS_PERIODS = 2, 4, 20
# The budget: what a record starts with, what each sample adds, and what a retry costs apart from its samples, and
# for each failure on the list. A unit of work takes up to a microsecond.
_RESERVE, _EARNINGS, _RETRY_WORK, _FAILURE_WORK = 750_000, 0.2, 2000, 10
_REFILL_SAMPLES = 1 << 21
# Crossing a gap takes some 15 ms. A frame may have so many, and one more for each so many samples.
_FEW_GAPS, _SAMPLES_A_GAP = 6, 1 << 15
_TRIAL_LENGTH = 2500


@dataclass(frozen=True)
class Frame:
    """The samples to unfold. The folds before `settled` are `known`, and the first sample has the count `count`.

    `bad` are the spans whose bits are known to be no good, and `at_an_end` says that the record starts or ends here.
    """

    rail: Rail
    settled: int
    known: Folds
    count: int
    bad: list[Span]
    at_an_end: bool = True


class Budget:
    """The work that a rail may still spend beyond decoding each frame once, counted in samples of the quick decoder.

    It counts work and not time, so that results repeat.
    """

    def __init__(self) -> None:
        self.left, self._samples = _RESERVE, 0

    def earn(self, samples: int) -> None:
        """What earlier frames left is kept, but only up to the reserve."""
        self.left = min(self.left, _RESERVE) + int(_EARNINGS * samples)
        # Repairs would spend each short frame's earnings, and a scan could never be afforded again.
        refills, self._samples = divmod(self._samples + samples, _REFILL_SAMPLES)
        if refills:
            self.refill()

    def refill(self) -> None:
        self.left = max(self.left, _RESERVE // 2)

    def spend(self, work: float) -> bool:
        """Whether anything was left to spend."""
        before, self.left = self.left, max(0, self.left - int(work))
        return before > 0


class Unfolding:
    """`failures` are the spans that can't be trusted yet, and `lost` those in which the decoder lost the envelope.

    The frame is decoded by `design`, unless it takes the folds of an `earlier` unfolding and only tests those.
    """

    def __init__(
        self,
        frame: Frame,
        folder: Folder,
        parameters: Parameters,
        budget: Budget,
        design: Design = QUICK,
        earlier: "Unfolding | None" = None,
    ) -> None:
        self.frame, self.folder, self.parameters, self.budget, self.design = frame, folder, parameters, budget, design
        self.rail = equalised(frame.rail, folder.response)
        self.test = PulseTest(self.rail, parameters.order, parameters.edge, at_an_end=frame.at_an_end)
        self._whole = frame.settled, len(self.rail)
        self.folds, self.is_repaired = frame.known, False
        self.lost: list[Span] = []
        self.failures: list[Span] = []
        if earlier:
            found, lost = earlier.folds.between(*self._whole), earlier.lost
        else:
            found, lost = self._forward(self.decoder(design), *self._whole)
        self.folds, self.lost, self.failures = self._tested(found, lost, self._whole)

    @property
    def failed(self) -> int:
        return spans.total(self.failures)

    @property
    def is_clear(self) -> bool:
        """Whether nothing fails but the bits that are known to be no good."""
        return self.failed <= spans.total(self.frame.bad)

    @property
    def struggles(self) -> bool:
        """Whether more fails than bad luck with a few folds explains."""
        return self.fails_beyond(1)

    def fails_beyond(self, times: float) -> bool:
        """Whether more fails than so many times what bad luck explains."""
        failures = [span for span in self.failures if not spans.overlaps(span, self.frame.bad)]
        unlucky = bool(len(self.folds.at)) + times * _UNLUCKY_FOLDS * len(self.folds.at)
        return len(failures) > unlucky or spans.total(failures) > times * _UNLUCKY_SAMPLES * len(self.rail)

    def decoder(self, design: Design) -> Decoder:
        return decoder(design, self.parameters.order, self.parameters.edge, self.folder)

    def residue(self, folds: Folds) -> Residue:
        return Residue(folds, self.folder.heights(folds, self.frame.count), self.folder)

    def under(self, folder: Folder, design: Design = QUICK, parameters: Parameters | None = None) -> "Unfolding":
        """The same frame, decoded afresh."""
        self.budget.spend(len(self.rail))
        return Unfolding(self.frame, folder, parameters or self.parameters, self.budget, design)

    def excerpt(self, length: int) -> "Unfolding":
        """So many samples from just before the first failure, or all if the frame is not much longer."""
        frame = self.frame
        if len(self.rail) < 2 * length:
            return self
        first = next((span[0] for span in self.failures if not spans.overlaps(span, frame.bad)), 0)
        settled = max(frame.settled, min(first - length // 8, len(self.rail) - length))
        start, stop = max(0, settled - length // 8), settled + length
        known, count = self.folds.between(start + 1, settled).shifted(-start), frame.count + self.folds.net(start + 1)
        bad = spans.shifted(spans.clipped(frame.bad, settled, stop), -start)
        part = Frame(frame.rail[start:stop], settled - start, known, count, bad, at_an_end=not settled)
        return Unfolding(part, self.folder, self.parameters, self.budget)

    def mend_start(self) -> None:
        """The filter starts blind, so a record's first folds are better found coming back from later ones."""
        if not self.frame.settled:
            other = self.decoder(self.design)
            self.retry(other, (0, other.filter.settling), backward=True)

    def repair(self) -> None:
        """Give each decoder of the bank its turn at each failure, from either side, while the budget lasts."""
        self.is_repaired = True
        self.mend_start()
        # Where the table of rungs falls short, only a tolerant decoder gets through.
        bank = BANK if self.folder.is_plain else (*BANK, TOLERANT, LOOSE)
        for design, backward in itertools.product(bank, (False, True)):
            if self.is_clear or not self.budget.left:
                break
            # One failure is no sign of signal beyond the band, and AGILE would put a flipped bit down to folds.
            if (design is self.design and not backward) or (design is AGILE and not self.struggles):
                continue
            other = self.decoder(design)
            lead = other.filter.settling // 4
            for span in spans.merged(self._with_dense(self.failures, self.test.reach_of_dense), 4 * lead):
                (start, stop), failed = spans.widened(span, lead), self.failed
                # A decoder is given all of a long failure only if it clears much of the nearer end.
                if stop - start > 2 * _TRIAL_LENGTH:
                    trial = (stop - _TRIAL_LENGTH, stop) if backward else (start, start + _TRIAL_LENGTH)
                    failing = spans.total(spans.clipped(self.failures, *trial))
                    self._retry_if_affordable(other, trial, backward=backward)
                    if failed - self.failed < 0.6 * failing:
                        continue
                self._retry_if_affordable(other, (start, stop), backward=backward)

    def retry(self, other: Decoder, span: Span, *, backward: bool) -> None:
        """Decode a span again, and keep the result if it passes, or if less of it fails."""
        seams = self._seam(span[0]), self._seam(span[1])
        folds, lost, failures = self._tested(*(self._backward if backward else self._forward)(other, *seams), seams)
        if not spans.overlaps(span, failures) or spans.total(failures) < self.failed:
            self.folds, self.lost, self.failures = folds, lost, failures

    def verdict(self) -> tuple[list[Span], Integers]:
        """The spans to give up, and the samples of the folds elsewhere that are only doubtful."""
        broken, doubtful = [], [self.folds.at[: len(self.folds.at) * self.folder.unclocked]]
        for group in spans.merged(self.failures, min(_LUCKY_PERIODS / self.parameters.bandwidth, LOOKAHEAD / 8)):
            residue, mendable = self.residue(self.folds), not spans.overlaps(group, self.lost + self.frame.bad)
            for span in spans.clipped(self.failures, *group):
                misplaced = self.test.misplaced(residue, span) if mendable else None
                if misplaced is None:
                    broken.append(group)
                    break
                doubtful.append(misplaced)
        broken = spans.clipped(self._wholesale(self._with_dense(broken, self.test.deaf_reach)), *self._whole)
        # Beyond the gaps that can be afforded, the nearest are joined.
        apart = sorted((stop - start for start, stop in spans.complement(broken, *self._whole)), reverse=True)
        most = _FEW_GAPS + len(self.rail) // _SAMPLES_A_GAP
        return spans.merged(broken, sum(apart[most : most + 1])), np.unique(np.concatenate(doubtful))

    def _retry_if_affordable(self, other: Decoder, span: Span, *, backward: bool) -> None:
        decoding = (span[1] - span[0]) * other.design.survivors / QUICK.survivors
        if self.budget.spend(decoding + _RETRY_WORK + _FAILURE_WORK * len(self.failures)):
            self.retry(other, span, backward=backward)

    def _tested(self, found: Folds, lost: list[Span], span: Span) -> tuple[Folds, list[Span], list[Span]]:
        """The folds, the lost spans and the failures, with those that were `found` and `lost` in `span`."""
        folds = Folds.joined(self.folds.between(0, span[0]), found, self.folds.between(span[1], len(self.rail)))
        lost = spans.without(self.lost, span) + spans.clipped(lost, *span)
        # An error at a seam shows on both sides of it.
        [near] = spans.clipped([spans.widened(span, 2 * self.test.margin)], *self._whole)
        failures = spans.without(self.failures, near) + lost + self.frame.bad
        failures += self.test.failures(self.residue(folds), near, failures)
        return folds, lost, spans.merged(failures, self.test.margin)

    def _forward(self, other: Decoder, start: int, stop: int) -> tuple[Folds, list[Span]]:
        """The filter runs in on what is trusted, and goes on a little past `stop` to settle the last folds."""
        settling = other.filter.settling
        first = max([0, start - settling, *(min(b, start) for a, b in self.failures if a < start)])
        rail, count = self.rail[first : stop + settling // 4], self.frame.count + self.folds.net(first + 1)
        found, lost = other.sweep(rail, self.folds.between(first + 1, start).shifted(-first), start - first, count)
        return found.shifted(first).between(max(start, 1), stop), spans.shifted(lost, first)

    def _backward(self, other: Decoder, start: int, stop: int) -> tuple[Folds, list[Span]]:
        settling = other.filter.settling
        last = min([len(self.rail), stop + settling, *(max(a, stop) for a, b in self.failures if b > stop)])
        rail, count = (
            self.rail[max(0, start - settling // 4) : last][::-1].copy(),
            self.frame.count + self.folds.net(last),
        )
        known, run_in = self.folds.between(stop, last).reversed(last), (last - stop + 1) * (last > stop)
        found, lost = other.sweep(rail, known, run_in, count, backward=True)
        return found.reversed(last).between(max(start, 1), stop), [(last - b, last - a) for a, b in lost]

    def _seam(self, near: int) -> int:
        """A sample near this one that is far from any fold, so that two right decodings agree there."""
        (start, stop), reach = self._whole, self.test.margin
        if not start + reach < near < stop - reach:
            return start if near < (start + stop) / 2 else stop
        edges = np.concatenate([[near - reach], self.folds.between(near - reach, near + reach).at, [near + reach]])
        widest = int(np.argmax(np.diff(edges)))
        return int(edges[widest] + edges[widest + 1] + 1) // 2

    def _with_dense(self, failures: list[Span], reach: int) -> list[Span]:
        """The failures, and the dense folds within `reach` of them.

        Dense folds can all be a sample off from one turning point to the next, and show it only at the two ends. Denser
        ones average out to what looks like chatter.
        """
        dense = self.test.dense(self.folds) if failures else []
        suspects = dense + self.test.chattering(self.folds) if dense else []
        near = [span for span in suspects if spans.overlaps(spans.widened(span, reach), failures)]
        return spans.clipped(spans.merged(failures + near, reach * bool(near)), *self._whole)

    def _wholesale(self, broken: list[Span]) -> list[Span]:
        """Between long failures, a short stretch may have passed by luck: very dense folds alias to a slow signal."""
        period = 1 / self.parameters.bandwidth
        gross = [span for span in broken if span[1] - span[0] > period or spans.overlaps(span, self.lost)]
        if 2 * spans.total(gross) > spans.total([self._whole]):
            ends = [(edge, edge) for edge in self._whole]
            return spans.merged(broken + spans.merged(gross + ends, min(_HOPELESS_PERIODS * period, LOOKAHEAD)))
        return spans.merged(broken + spans.merged(gross, min(_ALIASED_PERIODS * period, LOOKAHEAD)))
