"""The fold decoder: the trellis, a watch on its lock, and the way back through its decisions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.receiver.formats import BIT, BLOCK, DECODER_DELAY, METRIC, POSITIONS, SUM
from lsdq_model.receiver.settings import ReceiverWords
from lsdq_model.receiver.trellis import Folder, advance, fresh_survivors

BIT_TO_SUM = BIT.fraction - SUM.fraction

# Doubt is a CUSUM of what the best path pays for each block beyond an allowance. In lock a bit costs 2 to 4, and
# garbage about 50. A burst of the loop's own noise stays under the first limit, and finding the lock under the second.
ALLOWANCE = 6 * BLOCK * METRIC.one
UNLOCKED_DOUBT = 32 * BLOCK * METRIC.one
LOST_DOUBT = 128 * BLOCK * METRIC.one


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
        self._decisions = np.zeros((2 * BLOCK, 2, POSITIONS), np.int8)
        # The best metric, the doubt, and a bit for each of the last few blocks that was found lost.
        self._watch = np.zeros(3, np.int64)
        self._unfinished = np.empty(0, np.int32)
        self._delayed = np.empty(0, np.int32)
        self._marks = np.empty((0, 3), np.int8)
        self._unwanted = BLOCK  # the first trace ends before the first bit

    def process(self, bits: NDArray[np.int32]) -> Marked:
        waiting = np.concatenate([self._unfinished, bits])
        whole, self._unfinished = np.split(waiting, [len(waiting) - len(waiting) % BLOCK])
        marks = _decode(whole >> BIT_TO_SUM, self._folder, self._survivors, self._decisions, self._watch)
        if len(marks):
            marks, self._unwanted = marks[self._unwanted :], 0

        delayed = np.concatenate([self._delayed, bits])
        due = max(len(delayed) - DECODER_DELAY, 0)
        bits, self._delayed = np.split(delayed, [due])
        marks, self._marks = np.split(np.concatenate([self._marks, marks]), [due])
        return Marked(bits, marks[:, 0].copy(), marks[:, 1] > 0, marks[:, 2] > 0)


@compiled(nogil=True)
def _best_state(metrics: NDArray[np.int16]) -> tuple[int, int]:
    """Its parity and position. Of equals it is the first, by position and then by parity."""
    best = 0, 0
    for position in range(POSITIONS):
        for parity in range(2):
            if np.int16(metrics[parity, position] - metrics[best]) < 0:
                best = parity, position
    return best


@compiled(nogil=True)
def _trace_back(decisions: NDArray[np.int8], parity: int, position: int, moves: NDArray[np.int8]) -> None:
    for time in range(2 * BLOCK - 1, -1, -1):
        move = decisions[time, parity, position]
        if time < BLOCK:
            moves[time] = move
        parity ^= move & 1
        position = (position + 1 - parity) % POSITIONS


@compiled(nogil=True)
def _decode(
    bits: NDArray[np.int32],
    folder: Folder,
    survivors: NDArray[np.int16],
    decisions: NDArray[np.int8],
    watch: NDArray[np.int64],
) -> NDArray[np.int8]:
    """For whole blocks of bits. Gives rows of move, unlocked and afresh, which are one block behind."""
    marks = np.zeros((len(bits), 3), np.int8)
    metric, doubt, lost = watch
    fresh = fresh_survivors()
    for start in range(0, len(bits), BLOCK):
        if lost & 0b10:
            survivors[:], metric = fresh, 0
        decisions[:BLOCK] = decisions[BLOCK:]
        decisions[BLOCK:] = advance(survivors, bits[start : start + BLOCK], folder)
        parity, position = _best_state(survivors[-1])
        _trace_back(decisions, parity, position, marks[start : start + BLOCK, 0])

        cost, metric = np.uint16(survivors[-1, parity, position] - metric), survivors[-1, parity, position]
        # The block between the verdict and the fresh start is not held against the new trellis.
        doubt = UNLOCKED_DOUBT if lost & 0b1 else max(doubt + cost - ALLOWANCE, 0)
        marks[start : start + BLOCK, 1] = doubt >= UNLOCKED_DOUBT
        marks[start, 2] = lost >> 2
        lost = (lost << 1 | (doubt >= LOST_DOUBT)) & 0b111
    watch[0], watch[1], watch[2] = metric, doubt, lost
    return marks
