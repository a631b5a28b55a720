"""The residue: what the folder took away, put back."""

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.formats import RESIDUE, UNSETTLED
from lsdq_model.receiver.decoder import Marked
from lsdq_model.receiver.formats import BIT, UNFOLDED
from lsdq_model.receiver.settings import ReceiverWords, Status

FINE_BITS = RESIDUE.fraction - UNFOLDED.fraction
RUNG_LIMIT = 128 * RESIDUE.one
# A loop within its range gives runs of up to about 25 equal bits. After the up-chirp, bits count as equal while they
# stay beyond half a level on the same side.
OVERLOAD_RUN = 32
HALF_LEVEL = BIT.one // 2

_UNSETTLED_BITS = UNSETTLED.fraction
_UNLOCKED, _OVERLOADED = int(Status.UNLOCKED), int(Status.OVERLOADED)


class Residue:
    """bit + rung − tail on one rail, in `formats.UNFOLDED`, with a `Status` for each.

    A fold adds ±`step` to the rung and to the tail, and at each bit the tail then shrinks by `unsettled`. A fold that
    would take the rung further beyond ±`RUNG_LIMIT` is dropped. What rounding cuts off is added to the next sample.
    `counts` holds the folds, the losses of lock, and the bits in overload.
    """

    def __init__(self, words: ReceiverWords) -> None:
        self._words = words
        self._state = np.zeros(6, np.int64)
        self.counts = np.zeros(3, np.int64)

    def process(self, marked: Marked) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
        words = self._words
        return _unfold(marked, bool(words.fold), words.step, words.unsettled, self._state, self.counts)


@compiled(nogil=True)
def _unfold(
    marked: Marked, fold: bool, step: int, unsettled: int, state: NDArray[np.int64], counts: NDArray[np.int64]
) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    rung, tail, remainder, last_side, run, was_unlocked = state
    unfolded, status = np.empty(len(marked.bits), np.int32), np.empty(len(marked.bits), np.uint8)
    for n, bit in enumerate(marked.bits):
        move, unlocked = marked.moves[n] * fold, marked.unlocked[n] * fold
        at_limit = rung >= RUNG_LIMIT if move > 0 else rung < -RUNG_LIMIT
        jump = 0 if at_limit else move * step
        rung = 0 if marked.afresh[n] else rung + jump
        tail = (tail + jump) * unsettled >> _UNSETTLED_BITS
        fine = bit + rung - tail + remainder
        unfolded[n], remainder = fine >> FINE_BITS, fine & ((1 << FINE_BITS) - 1)

        side = (bit >= HALF_LEVEL) - (bit < -HALF_LEVEL)
        run = min(run + 1, OVERLOAD_RUN - 1) * (side != 0) * (side == last_side)
        overloaded = run == OVERLOAD_RUN - 1
        status[n] = unlocked * _UNLOCKED | overloaded * _OVERLOADED
        counts[0] += move != 0
        counts[1] += unlocked > was_unlocked
        counts[2] += overloaded
        last_side, was_unlocked = side, unlocked
    state[0], state[1], state[2], state[3], state[4], state[5] = rung, tail, remainder, last_side, run, was_unlocked
    return unfolded, status
