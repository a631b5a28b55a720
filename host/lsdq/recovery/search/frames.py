"""One rail's folds, frame by frame. Only the folder and the latest folds are carried from one frame to the next."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery import spans
from lsdq.recovery.arguments import Parameters
from lsdq.recovery.decode.bank import QUICK
from lsdq.recovery.folder.chatter import softened
from lsdq.recovery.model import Folder, Folds, Integers, Rail
from lsdq.recovery.result import Cause, Trouble
from lsdq.recovery.search.candidates import EXCERPT, best_unfolding
from lsdq.recovery.search.unfolding import LOOKAHEAD, Budget, Frame, Unfolding
from lsdq.recovery.spans import Span
from lsdq.recovery.verify.causes import diagnose
from lsdq.recovery.verify.pulses import overloads

# A pulse on the first sample moves the low-pass's first output by about its area times this times the band's edge.
_END_GAIN = 2.2


@dataclass(frozen=True)
class Unfolded:
    """The samples that are now settled, up to the converter sample `stop`. The count is held through each trouble.

    `doubtful` are the samples of folds that may be a little off. `rail` is good until the next frame.
    """

    rail: Rail
    stop: int
    folds: Folds
    troubles: list[Trouble]
    doubtful: Integers
    folder: Folder


class Unfolder:
    def __init__(self, parameters: Parameters, start_count: int, longest_frame: int) -> None:
        self._parameters, self._folder, self._budget = parameters, parameters.folder, Budget()
        self._frame = Frame(np.empty(0, np.float32), 0, Folds(), start_count, [])
        # Fresh memory for each frame would cost as much as decoding it.
        self._origin, self._storage = 0, np.empty(longest_frame + 2 * LOOKAHEAD, np.float32)
        self._missing: list[Span] = []
        self._hopeless = False
        self._clearance, self._start_count = (math.inf, 0.0), start_count

    def is_anchored(self, noise: float, first: float | None) -> bool:
        """Whether the first sample is clearly on its side of the threshold. If not, all may be off by one fold.

        `first` is the recovered envelope there, once it is known.
        """
        (clearance, deviation), folder = self._clearance, self._folder
        margin = 3 * math.hypot(deviation, noise)
        if first is not None and self._parameters.fold and self._parameters.threshold:
            # The decoder can miss a fold in the first few samples, or take strong chatter for a noisy zero.
            clearance = min(clearance, folder.trip - abs(first - folder.middle(self._start_count)))
            margin = max(margin, _END_GAIN * self._parameters.edge * 2 * folder.threshold)
        return clearance > min(margin, folder.threshold / 2)

    def extend(self, bits: NDArray[np.int8]) -> Rail:
        """Take the next bits. Returns them as samples, for the caller to up-chirp in place."""
        held, length = self._frame.rail, len(self._frame.rail) + len(bits)
        rail = self._storage[:length]
        rail[: len(held)], rail[len(held) :] = held, bits
        self._frame = replace(self._frame, rail=rail)
        return rail[len(held) :]

    def unfold(self, stuck: list[Span], missing: list[Span], *, last: bool) -> Unfolded:
        """In the spans `stuck` and `missing`, the bits are known to be no good."""
        origin, rail, settled = self._origin, self._frame.rail, self._frame.settled
        self._missing = spans.clipped(self._missing, origin, origin + len(rail)) + missing
        bad = spans.clipped(spans.merged(self._frame.bad + spans.shifted(stuck + missing, -origin)), settled, len(rail))
        frame = replace(self._frame, bad=bad, at_an_end=last or origin + settled == 0)
        rail, folds, broken, doubtful = self._decode(frame)

        stop = len(rail) if last else len(rail) - LOOKAHEAD
        troubles = [
            Trouble(origin + a, origin + min(b, stop), self._cause(frame, (a, b))) for a, b in broken if a < stop
        ]
        # The next frame's filters run in on as much again, but never on a trouble.
        kept = max([0, stop - LOOKAHEAD, *(min(b, stop) for a, b in broken if a < stop)])
        known, count = folds.between(kept + 1, stop).shifted(-kept), frame.count + folds.net(min(kept + 1, stop))
        self._frame, self._origin = (
            Frame(frame.rail[kept:], stop - kept, known, count, spans.shifted(bad, -kept)),
            origin + kept,
        )
        return Unfolded(
            rail[settled:stop],
            origin + stop,
            folds.between(settled, stop).shifted(origin),
            troubles,
            origin + doubtful[(doubtful >= settled) & (doubtful < stop)],
            self._folder,
        )

    def _decode(self, frame: Frame) -> tuple[Rail, Folds, list[Span], Integers]:
        """The rail to go on with, the folds that can be trusted, the spans to give up, and the doubtful folds."""
        parameters = self._parameters
        if not parameters.fold:
            found = overloads(frame.rail, frame.settled, parameters.order, parameters.edge)
            return frame.rail, Folds(), spans.merged(found + frame.bad), Folds().at
        self._budget.earn(len(frame.rail) - frame.settled)
        if self._hopeless and len(frame.rail) > 2 * EXCERPT:
            # Bad bits are the slowest to decode. After a frame of them, the next is tried at its end first.
            end = Frame(frame.rail[-EXCERPT:], 0, Folds(), frame.count, [], at_an_end=False)
            probe = best_unfolding(Unfolding(end, self._folder, parameters, self._budget))
            if spans.total(probe.verdict()[0]) == EXCERPT:
                return frame.rail, Folds(), [(frame.settled, len(frame.rail))], Folds().at
            self._folder = probe.folder
        best = best_unfolding(Unfolding(frame, self._folder, parameters, self._budget))
        self._folder, starting = best.folder, self._origin + frame.settled == 0
        broken, doubtful = best.verdict()
        if starting and (trusted := broken[0][0] if broken else len(frame.rail)):
            self._clearance = best.decoder(QUICK).clearance(best.rail[:trusted], best.folds, frame.count)
        rail, folds, broken = softened(best, broken)
        self._hopeless = spans.total(broken) == len(rail) - frame.settled
        return rail, folds, broken, doubtful

    def _cause(self, frame: Frame, span: Span) -> Cause:
        parameters = self._parameters
        if spans.overlaps(span, spans.shifted(self._missing, -self._origin)):
            return Cause.DAMAGED_BITS
        if not parameters.fold or spans.overlaps(span, frame.bad):
            return Cause.OVERLOAD if parameters.can_overload else Cause.DAMAGED_BITS
        return diagnose(frame.rail[span[0] : span[1]], parameters, from_the_start=self._origin + span[0] == 0)
