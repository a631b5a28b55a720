"""The fold decoder: the trellis, a watch on its lock, and the way back through its decisions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.receiver.formats import BIT, BLOCK, DECODER_DELAY, METRIC, POSITIONS, STATES, SUM
from lsdq_model.receiver.settings import ReceiverWords
from lsdq_model.receiver.trellis import FIELDS, Folder, advance, fresh_survivors

BIT_TO_SUM = BIT.fraction - SUM.fraction

# Doubt is a CUSUM of what the best path pays for each block beyond an allowance. In lock a bit costs 2 to 6, and
# garbage 20 or more. A burst of the loop's own noise raises the doubt to about 15, in the units below.
ALLOWANCE = 8 * BLOCK * METRIC.one
UNLOCKED_DOUBT = 24 * BLOCK * METRIC.one
LOST_DOUBT = 64 * BLOCK * METRIC.one

_FRESH = fresh_survivors()


class Marked(NamedTuple):
    """The bits of one rail, in `formats.BIT`, with what is known of each."""

    bits: NDArray[np.int32]
    moves: NDArray[np.int8]
    """The change of the fold count: −1, 0 or 1."""
    unlocked: NDArray[np.bool_]
    afresh: NDArray[np.bool_]
    """The decoder started again at this bit, so the count does too."""


class FoldDecoder:
    """Finds the folds of one rail, and gives each bit back `formats.DECODER_DELAY` bits later.

    At the end of each block it traces back from the best state through two blocks, and keeps the older one's moves.
    If the doubt has then reached `LOST_DOUBT`, the trellis starts afresh one block later.
    """

    def __init__(self, words: ReceiverWords) -> None:
        self._folder = Folder.of(words)
        self._survivors = fresh_survivors()
        self._decisions = np.zeros((2, BLOCK, STATES), np.int8)
        # The best metric, the doubt, a bit for each of the last few blocks that was lost, and whose turn it is of the
        # two blocks of decisions.
        self._watch = np.zeros(4, np.int64)
        self._unfinished = np.empty(0, np.int32)
        self._delayed = np.empty(0, np.int32)
        self._marks = np.empty((0, 3), np.int8)
        self._unwanted = BLOCK  # the first trace ends before the first bit

    def process(self, bits: NDArray[np.int32]) -> Marked:
        waiting = np.concatenate([self._unfinished, bits])
        whole, self._unfinished = np.split(waiting, [len(waiting) - len(waiting) % BLOCK])
        sums = (whole >> BIT_TO_SUM).astype(np.int16)
        marks = _decode(sums, self._folder, self._survivors, self._decisions, self._watch)
        if len(marks):
            marks, self._unwanted = marks[self._unwanted :], 0

        delayed = np.concatenate([self._delayed, bits])
        due = max(len(delayed) - DECODER_DELAY, 0)
        bits, self._delayed = np.split(delayed, [due])
        marks, self._marks = np.split(np.concatenate([self._marks, marks]), [due])
        return Marked(bits, marks[:, 0].copy(), marks[:, 1] > 0, marks[:, 2] > 0)


@compiled(nogil=True)
def _best_state(metrics: NDArray[np.int16]) -> int:
    """Of equals it is the first, by position and then by parity."""
    best = 0
    for position in range(POSITIONS):
        for state in (position, POSITIONS + position):
            if np.int16(metrics[state] - metrics[best]) < 0:
                best = state
    return best


@compiled(nogil=True)
def _trace_back(newer: NDArray[np.int8], older: NDArray[np.int8], best: int, moves: NDArray[np.int8]) -> None:
    """Through two blocks of decisions. What is left in `moves` is the older block's."""
    parity, position = divmod(best, POSITIONS)
    for decisions in (newer, older):
        for time in range(BLOCK - 1, -1, -1):
            moves[time] = decisions[time, parity * POSITIONS + position]
            parity ^= moves[time] & 1
            position = (position + 1 - parity) % POSITIONS


@compiled(nogil=True)
def _decode(
    bits: NDArray[np.int16],
    folder: Folder,
    survivors: NDArray[np.int16],
    decisions: NDArray[np.int8],
    watch: NDArray[np.int64],
) -> NDArray[np.int8]:
    """For whole blocks of bits. Gives rows of move, unlocked and afresh, which are one block behind."""
    marks = np.zeros((len(bits), 3), np.int8)
    metric, doubt, lost, turn = watch
    for start in range(0, len(bits), BLOCK):
        if lost & 0b10:
            for field, state in np.ndindex(FIELDS, STATES):
                survivors[field, state] = _FRESH[field, state]
            metric = 0
        advance(survivors, bits[start : start + BLOCK], folder, decisions[turn])
        best = _best_state(survivors[-1])
        _trace_back(decisions[turn], decisions[1 - turn], best, marks[start : start + BLOCK, 0])

        cost, metric = np.uint16(survivors[-1, best] - metric), survivors[-1, best]
        # The block between the verdict and the fresh start is not held against the new trellis.
        doubt = UNLOCKED_DOUBT if lost & 0b1 else max(doubt + cost - ALLOWANCE, 0)
        marks[start : start + BLOCK, 1] = doubt >= UNLOCKED_DOUBT
        marks[start, 2] = lost >> 2
        lost, turn = (lost << 1 | (doubt >= LOST_DOUBT)) & 0b111, 1 - turn
    watch[0], watch[1], watch[2], watch[3] = metric, doubt, lost, turn
    return marks
