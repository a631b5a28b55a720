"""One frame of one rail under one folder: decode it, test it, and retry what fails with the rest of the bank."""

import itertools
from dataclasses import dataclass

import numpy as np

from lsdq.recovery import spans
from lsdq.recovery.arguments import Parameters
from lsdq.recovery.decode.bank import AGILE, BANK, QUICK, TOLERANT, Decoder, Design, decoder
from lsdq.recovery.folder.calibrate import equalised
from lsdq.recovery.limits import WIDEST_EDGE
from lsdq.recovery.model import Folder, Folds, Integers, Rail
from lsdq.recovery.spans import Span
from lsdq.recovery.verify.glrt import Residue
from lsdq.recovery.verify.pulses import PulseTest

# The newest samples of a frame wait for what follows them. It is the longest stretch that is judged as a whole.
LOOKAHEAD = 1 << 14
# On an ideal folder, bad luck fails fewer than these shares of the folds and of the samples.
_UNLUCKY_FOLDS, _UNLUCKY_SAMPLES = 0.01, 0.03
# In cycles of the band's edge, the longest wrong stretches that have been seen to pass: between two failures, between
# two gross ones, in a frame that is mostly gross ones, and beside one where the rail stays within the idle level.
_LUCKY_CYCLES, _ALIASED_CYCLES, _HOPELESS_CYCLES, _IDLE_CYCLES, _IDLE_LEVEL = 2, 4, 20, 8, 0.08
_TRIAL_LENGTH = 2500
# In a record's first cycle, wrong folds have passed at up to this many times the closest spacing that can be tested.
_END_SPACING = 1.5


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


class Unfolding:
    """`failures` are the spans that can't be trusted yet, and `lost` those in which the decoder lost the envelope."""

    def __init__(self, frame: Frame, folder: Folder, parameters: Parameters, design: Design = QUICK) -> None:
        self.frame, self.folder, self.parameters = frame, folder, parameters
        self.rail = equalised(frame.rail, folder.response)
        self.test = PulseTest(self.rail, parameters.order, parameters.edge, at_an_end=frame.at_an_end)
        self._whole = frame.settled, len(self.rail)
        self.folds = frame.known
        self.lost: list[Span] = []
        self.failures: list[Span] = []
        self.folds, self.lost, self.failures = self._decoded(self.decoder(design), self._whole, backward=False)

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
        failures = [span for span in self.failures if not spans.overlaps(span, self.frame.bad)]
        unlucky = bool(len(self.folds.at)) + _UNLUCKY_FOLDS * len(self.folds.at)
        return len(failures) > unlucky or spans.total(failures) > _UNLUCKY_SAMPLES * len(self.rail)

    @property
    def starts_in_doubt(self) -> bool:
        """Whether the first folds may be miscounted, where the filter is blind and the test deaf."""
        order, edge = self.parameters.order, self.parameters.edge
        first = self.folds.between(0, 1.5 / edge)
        # In a wide band, the end of a start's chatter looks just like a quick fold: in first order, and under a noise
        # that shows only as failures.
        wide = edge > WIDEST_EDGE[order] / 3 if self.struggles else order == 1 and edge > WIDEST_EDGE[order] / 2
        quick = wide and first.step.sum()
        barely_testable = self.test.too_dense(self.residue(self.folds), (0, self.test.cycle), _END_SPACING)
        return bool(quick or barely_testable or (self.folder.noise and self.test.dense(first)))

    def decoder(self, design: Design) -> Decoder:
        return decoder(design, self.parameters.order, self.parameters.edge, self.folder)

    def residue(self, folds: Folds) -> Residue:
        return Residue(folds, self.folder.heights(folds, self.frame.count), self.folder)

    def repair(self) -> None:
        """Give each decoder of the bank its turn at each failure, from either side."""
        if not self.frame.settled:
            # The filter starts blind, so the first folds are better found coming back from later ones.
            self.retry(self.decoder(QUICK), (0, self.decoder(QUICK).filter.settling), backward=True)
        # Where the table of levels falls short, only the tolerant decoder gets through.
        bank = BANK if self.folder.is_plain else (*BANK, TOLERANT)
        for design, backward in list(itertools.product(bank, (False, True)))[1:]:
            if self.is_clear:
                break
            # One failure is no sign of signal beyond the band, and this decoder would put a flipped bit down to folds.
            if design is AGILE and not self.struggles:
                continue
            other = self.decoder(design)
            lead = other.filter.settling // 4
            for span in spans.merged(self._widened(self.failures, self.test.reach_of_dense), 4 * lead):
                (start, stop), failed = spans.widened(span, lead), self.failed
                # A decoder is given all of a long failure only if it clears much of the nearer end.
                if stop - start > 2 * _TRIAL_LENGTH:
                    trial = (stop - _TRIAL_LENGTH, stop) if backward else (start, start + _TRIAL_LENGTH)
                    failing = spans.total(spans.clipped(self.failures, *trial))
                    self.retry(other, trial, backward=backward)
                    if failed - self.failed < 0.6 * failing:
                        continue
                self.retry(other, (start, stop), backward=backward)

    def retry(self, other: Decoder, span: Span, *, backward: bool) -> None:
        """Decode a span again, and keep the result if it passes, or if less of it fails."""
        folds, lost, failures = self._decoded(other, (self._seam(span[0]), self._seam(span[1])), backward=backward)
        if not spans.overlaps(span, failures) or spans.total(failures) < self.failed:
            self.folds, self.lost, self.failures = folds, lost, failures

    def verdict(self) -> tuple[list[Span], Integers]:
        """The spans to give up, and the samples of the folds elsewhere that are only doubtful."""
        broken, doubtful = [], [self.folds.at[: len(self.folds.at) * bool(self.folder.jitter)]]
        for group in spans.merged(self.failures, min(_LUCKY_CYCLES / self.parameters.bandwidth, LOOKAHEAD / 8)):
            residue, mendable = self.residue(self.folds), not spans.overlaps(group, self.lost + self.frame.bad)
            for span in spans.clipped(self.failures, *group):
                misplaced = self.test.misplaced(residue, span) if mendable else None
                if misplaced is None:
                    broken.append(group)
                    break
                doubtful.append(misplaced)
        return self._widened(broken, self.test.deaf_reach), np.unique(np.concatenate(doubtful))

    def _decoded(self, other: Decoder, span: Span, *, backward: bool) -> tuple[Folds, list[Span], list[Span]]:
        """The folds, the lost spans and the failures, if `span` is decoded by `other`."""
        (start, stop), length = span, len(self.rail)
        found, lost = self._backward(other, start, stop) if backward else self._forward(other, start, stop)
        folds = Folds.joined(self.folds.between(0, start), found, self.folds.between(stop, length))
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

    def _widened(self, failures: list[Span], reach: int) -> list[Span]:
        """The failures, and what may have passed beside them by luck: dense folds within `reach`, and short stretches.

        Dense folds can all be a sample off from one turning point to the next, and show it only at the two ends. Denser
        ones average out to what looks like silence or chatter, and at about one a sample they alias to a slow signal.
        """
        if not failures:
            return []
        test, cycle, lucky = self.test, 1 / self.parameters.bandwidth, []
        dense = test.dense(self.folds)
        suspects = dense + test.chattering(self.folds) if dense else []
        dense = [span for span in suspects if spans.overlaps(spans.widened(span, reach), failures)]
        if dense and self.frame.at_an_end:
            # Where dense folds have failed, more of them can't be trusted at the record's ends, where the test is deaf.
            dense += [span for span in suspects if span[0] < cycle or span[1] > len(self.rail) - cycle]
        failures = spans.clipped(spans.merged(failures + dense, reach * bool(dense)), *self._whole)
        gross = [span for span in failures if span[1] - span[0] > cycle or spans.overlaps(span, self.lost + dense)]
        for start, stop in spans.complement(gross, *self._whole) if gross else []:
            means = test.long.values(self.residue(Folds()), (start, min(stop, start + LOOKAHEAD)))[1]
            between = self._whole[0] < start and stop < self._whole[1]
            cycles = (
                _HOPELESS_CYCLES if 2 * spans.total(gross) > spans.total([self._whole]) else _ALIASED_CYCLES * between
            )
            idle = not len(means) or np.median(np.abs(means)) < _IDLE_LEVEL
            if stop - start < min(cycle * max(_IDLE_CYCLES * idle, cycles), LOOKAHEAD):
                lucky.append((start, stop))
        return spans.merged(failures + lucky)
