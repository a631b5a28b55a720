"""One step of the fold decoder's trellis: a Viterbi algorithm with per-survivor processing.

The bits are q = y − Δ²u, where y is the folded input and u is small. So a guess at y is right if the twice-summed
y − q stays small. Each survivor has an observer that follows y between the folds that it has chosen, and its metric
adds up the square of that second sum.

A state is the parity of the fold count, and a position on a ring. At each bit the even survivors move one place round
the ring, and the odd ones stay. Two survivors that put a fold a few bits apart are therefore in different places for
good, and the right one has as long as it needs to win. The two states at a position form a butterfly: each is reached
from itself, or from the other by a fold.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.formats import STEP, THRESHOLD, UNSETTLED
from lsdq_model.receiver.formats import BEND, LEVEL, METRIC, POSITIONS, SLOPE, SUM
from lsdq_model.receiver.settings import ReceiverWords

# The shifts from each accumulator's format to that of the one that it feeds.
LEVEL_TO_SUM = LEVEL.fraction - SUM.fraction
SLOPE_TO_LEVEL = SLOPE.fraction - LEVEL.fraction
BEND_TO_SLOPE = BEND.fraction - SLOPE.fraction

# The observer's error is its second sum in quarters of a level. These gains, in halves of each accumulator's last
# place, put its five poles near a Butterworth pattern at 0.092 rad/bit, with one adder each. At 0.06 it cannot follow a
# band of 2e-3, and at 0.14 it follows the loop's noise.
ERROR_SHIFT = SUM.fraction - 2
GAINS = (64, 9, 14, 14, 12)

# The costs were chosen on noise that fills the band and on tones that graze the threshold. They are not critical.
FOLD_COST = 32 * METRIC.one
# Folding short of the threshold, or not folding beyond it, costs 128 for each level of the distance, up to one level.
DISTANCE_SHIFT = LEVEL.fraction - METRIC.fraction - 7
MOST_DISTANCE = LEVEL.one - 1
# The error's own cost comes from a table, by halves of a level.
COST_SHIFT = SUM.fraction - 1
COST_REACH = 16
# What all states but one start with, so that they do not all follow the same path.
HANDICAP = 1024 * METRIC.one

_UNSETTLED_BITS = UNSETTLED.fraction


def error_costs() -> NDArray[np.int32]:
    """The cost of each error from −8 to 8 levels, counted in the direction of the bit.

    A loop's second sum leans towards the bit that it gives, and far so after a graze. A square that is four times as
    steep on the other side halves the misplaced grazes of a plain one.
    """
    errors = np.arange(-COST_REACH, COST_REACH) / 2
    squares = errors**2 * np.where(errors > 0, 0.5, 2)
    return np.minimum(np.ceil(squares * METRIC.one), 255).astype(np.int32)


_ERROR_COSTS = error_costs()


class Survivor(NamedTuple):
    """The level, its slope and bend, and the tail that the folder has yet to settle are predicted for the next bit."""

    second_sum: int
    first_sum: int
    level: int
    slope: int
    bend: int
    tail: int
    metric: int


FIELDS = len(Survivor._fields)


class Folder(NamedTuple):
    """The settings as the observer needs them, in `formats.LEVEL` but for `unsettled`."""

    step: int
    limit: int
    first_tail: int
    unsettled: int

    @classmethod
    def of(cls, words: ReceiverWords) -> "Folder":
        return cls(
            words.step >> STEP.fraction - LEVEL.fraction,
            words.limit >> THRESHOLD.fraction - LEVEL.fraction,
            words.first_tail >> STEP.fraction - LEVEL.fraction,
            words.unsettled,
        )


@compiled
def fresh_survivors() -> NDArray[np.int16]:
    """By field, parity and position. One more position repeats the first, which closes the ring."""
    survivors = np.zeros((FIELDS, 2, POSITIONS + 1), np.int16)
    survivors[-1] = HANDICAP
    survivors[-1, 1, 0] = 0
    return survivors


@compiled(forceinline=True)
def _branch(old: Survivor, bit: int, folder: Folder, folds: bool) -> tuple[Survivor, int]:
    """The survivor after one more bit, and its move: a fold takes the level back towards zero."""
    move = (-1 if old.level < 0 else 1) if folds else 0
    kick = np.int16(folder.step - folder.first_tail) >> LEVEL_TO_SUM
    first = np.int16(old.first_sum + (np.int16(old.level + old.tail) >> LEVEL_TO_SUM) - bit - move * kick)
    second = np.int16(old.second_sum + first)

    error = (~second if bit < 0 else second) >> COST_SHIFT
    cost = _ERROR_COSTS[min(max(error, -COST_REACH), COST_REACH - 1) + COST_REACH]
    beyond = np.int16((~old.level if old.level < 0 else old.level) - folder.limit)
    distance = min(max(~beyond if folds else beyond, 0), MOST_DISTANCE)
    metric = old.metric + cost + (distance >> DISTANCE_SHIFT) + (FOLD_COST if folds else 0)
    return Survivor(second, first, old.level, old.slope, old.bend, old.tail, np.int16(metric)), move


@compiled(forceinline=True)
def _select(same: Survivor, other: Survivor, bit: int, folder: Folder) -> tuple[Survivor, int]:
    """The better way into a state, with its observer corrected by its error, and moved on."""
    stayed, folded = _branch(same, bit, folder, False), _branch(other, bit, folder, True)
    best, move = folded if np.int16(folded[0].metric - stayed[0].metric) < 0 else stayed
    error = best.second_sum >> ERROR_SHIFT
    return Survivor(
        best.second_sum - (GAINS[0] * error >> 1),
        best.first_sum - (GAINS[1] * error >> 1),
        best.level - (GAINS[2] * error >> 1) + (best.slope >> SLOPE_TO_LEVEL) - move * folder.step,
        best.slope - (GAINS[3] * error >> 1) + (best.bend >> BEND_TO_SLOPE),
        best.bend - (GAINS[4] * error >> 1),
        np.int16(best.tail + move * folder.first_tail) * folder.unsettled >> _UNSETTLED_BITS,
        best.metric,
    ), move


@compiled(forceinline=True)
def _survivor(fields: NDArray[np.int16]) -> Survivor:
    return Survivor(fields[0], fields[1], fields[2], fields[3], fields[4], fields[5], fields[6])


@compiled(forceinline=True)
def _store(fields: NDArray[np.int16], survivor: Survivor) -> None:
    fields[0], fields[1], fields[2], fields[3], fields[4], fields[5], fields[6] = survivor


@compiled(nogil=True)
def advance(survivors: NDArray[np.int16], bits: NDArray[np.int32], folder: Folder) -> NDArray[np.int8]:
    """Take `bits`, in `formats.SUM`. Gives the move by which each state was reached, by bit, parity and position."""
    moves = np.empty((len(bits), 2, POSITIONS), np.int8)
    # Arrays made here have strides that the compiler knows, so that it can work on all positions at once.
    old, new = np.empty((FIELDS, 2, POSITIONS + 1), np.int16), np.empty((FIELDS, 2, POSITIONS + 1), np.int16)
    old[:] = survivors
    for n in range(len(bits)):
        bit = bits[n]
        for position in range(POSITIONS):
            even, odd = _survivor(old[:, 0, position + 1]), _survivor(old[:, 1, position])
            to_even, moves[n, 0, position] = _select(even, odd, bit, folder)
            to_odd, moves[n, 1, position] = _select(odd, even, bit, folder)
            _store(new[:, 0, position], to_even)
            _store(new[:, 1, position], to_odd)
        for field in range(FIELDS):
            new[field, 0, POSITIONS] = new[field, 0, 0]
            for parity in range(2):
                for position in range(POSITIONS + 1):
                    old[field, parity, position] = new[field, parity, position]
    survivors[:] = old
    return moves
