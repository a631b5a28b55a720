"""One step of the fold decoder's trellis: a Viterbi algorithm with per-survivor processing.

The bits are q = y − Δ²u, where y is the folded input and u is small. So a guess at y is right if the twice-summed
y − q stays small. Each survivor has an observer that follows y between the folds that it has chosen, and its metric
adds up the square of that second sum.

A state is the parity of the fold count, and a position on a ring. At each bit the even survivors move one place round
the ring, and the odd ones stay. Two survivors that put a fold a few bits apart are therefore in different places for
good, and the right one has as long as it needs to win. The two states at a position form a butterfly: each is reached
from itself, or from the other by a fold.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.formats import STEP, THRESHOLD, UNSETTLED
from lsdq_model.receiver.formats import BEND, LEVEL, METRIC, POSITIONS, SLOPE, STATES, SUM
from lsdq_model.receiver.settings import ReceiverWords

# The shifts from each accumulator's format to that of the one that it feeds.
LEVEL_TO_SUM = LEVEL.fraction - SUM.fraction
SLOPE_TO_LEVEL = SLOPE.fraction - LEVEL.fraction
BEND_TO_SLOPE = BEND.fraction - SLOPE.fraction

# The observer's error is its second sum in quarters of a level. These gains, in halves of each accumulator's last
# place, put its five poles near a Butterworth pattern at 0.1 rad/bit, with at most one adder each. Slower poles cannot
# follow a band of 2e-3, and faster ones follow the loop's noise.
ERROR_SHIFT = SUM.fraction - 2
GAINS = (72, 10, 16, 16, 16)

# The costs were chosen on noise that fills the band and on tones that graze the threshold. They are not critical.
FOLD_COST = 64 * METRIC.one
# Folding short of the threshold, or not folding beyond it, costs 128 for each level of the distance, up to one level.
DISTANCE_SHIFT = LEVEL.fraction - METRIC.fraction - 7
MOST_DISTANCE = LEVEL.one - 1
# The error's own cost comes from a table, by halves of a level.
COST_SHIFT = SUM.fraction - 1
COST_REACH = 16
HANDICAP = 64 * METRIC.one  # of each first guess but rest

_UNSETTLED_BITS = UNSETTLED.fraction
# Every value is cast to this. That wraps it as the hardware does, and lets the compiler take 16 states at once.
int16: Any = np.int16


@compiled(forceinline=True)
def error_cost(error: int) -> int:
    """For an error in halves of a level, counted in the direction of the bit.

    A loop's second sum leans towards the bit that it gives, and far so after a graze. So the square is centred on half
    a level, and is three times as steep below. That misplaces half as many grazes as a plain square does.
    """
    quarters = int16(2 * error - 1)
    square = int16(quarters * quarters)
    return _clipped(int16(square if quarters > 0 else 3 * square) >> 3, 0, 255)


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


def first_guess(state: int) -> dict[str, int]:
    """A fresh trellis tries four levels at each of eight slopes, and so mostly finds the lock within a block.

    `state` is twice the butterfly's position plus the parity. Rest is favoured, as most records begin there.
    """
    level, slope = state % 4 - 2, state // 4 - 4
    metric = HANDICAP if level or slope else 0
    return {"level": level * LEVEL.one * 5 // 16, "slope": slope * SLOPE.one // 64, "metric": metric}


def fresh_survivors() -> NDArray[np.int16]:
    """A row for each field, with the even states by position, and then the odd ones."""
    # The even survivors have yet to move to their butterflies.
    states = [*range(-2, STATES - 2, 2), *range(1, STATES, 2)]
    return np.array(
        [[first_guess(state % STATES).get(field, 0) for state in states] for field in Survivor._fields], int16
    )


@compiled(forceinline=True)
def _branch(old: Survivor, bit: int, folder: Folder, folds: bool) -> Survivor:
    """The survivor after one more bit. A fold takes the level back towards zero."""
    sign = int16(old.level >> 15)
    kick = int16(int16(folder.step - folder.first_tail) >> LEVEL_TO_SUM)
    drive = int16(int16(old.level + old.tail) >> LEVEL_TO_SUM)
    first = int16(old.first_sum + drive - bit - folds * _signed(kick, sign))
    second = int16(old.second_sum + first)

    error = int16(int16(second ^ bit >> 15) >> COST_SHIFT)
    cost = error_cost(_clipped(error, -COST_REACH, COST_REACH - 1))
    beyond = int16((old.level ^ sign) - folder.limit)
    distance = _clipped(~beyond if folds else beyond, 0, MOST_DISTANCE)
    metric = int16(old.metric + cost + (distance >> DISTANCE_SHIFT) + folds * FOLD_COST)
    level = int16(old.level - folds * _signed(folder.step, sign))
    tail = int16(old.tail + folds * _signed(folder.first_tail, sign))
    return Survivor(second, first, level, old.slope, old.bend, tail, metric)


@compiled(forceinline=True)
def _select(same: Survivor, other: Survivor, bit: int, folder: Folder) -> tuple[Survivor, int]:
    """The better way into a state, with its observer corrected by its error and moved on; and the move."""
    stayed, folded = _branch(same, bit, folder, False), _branch(other, bit, folder, True)
    folds = int16(folded.metric - stayed.metric) < 0
    best = folded if folds else stayed
    error = int16(best.second_sum >> ERROR_SHIFT)
    return Survivor(
        int16(best.second_sum - (int16(GAINS[0] * error) >> 1)),
        int16(best.first_sum - (int16(GAINS[1] * error) >> 1)),
        int16(best.level - (int16(GAINS[2] * error) >> 1) + (best.slope >> SLOPE_TO_LEVEL)),
        int16(best.slope - (int16(GAINS[3] * error) >> 1) + (best.bend >> BEND_TO_SLOPE)),
        int16(best.bend - (int16(GAINS[4] * error) >> 1)),
        int16(best.tail * np.uint16(folder.unsettled) >> _UNSETTLED_BITS),
        best.metric,
    ), int16(folds * (other.level >> 15 | 1))


@compiled(forceinline=True)
def _signed(value: int, sign: int) -> int:
    """`sign` is 0 for plus and −1 for minus."""
    return int16((value ^ sign) - sign)


@compiled(forceinline=True)
def _clipped(value: int, lowest: int, highest: int) -> int:
    return min(max(int16(value), int16(lowest)), int16(highest))


@compiled(forceinline=True)
def _survivor(ring: NDArray[np.int16], at: int) -> Survivor:
    return Survivor(ring[0, at], ring[1, at], ring[2, at], ring[3, at], ring[4, at], ring[5, at], ring[6, at])


@compiled(forceinline=True)
def _store(ring: NDArray[np.int16], at: int, survivor: Survivor) -> None:
    ring[0, at], ring[1, at], ring[2, at], ring[3, at], ring[4, at], ring[5, at], ring[6, at] = survivor


@compiled(nogil=True)
def advance(survivors: NDArray[np.int16], bits: NDArray[np.int16], folder: Folder, moves: NDArray[np.int8]) -> None:
    """Take `bits`, in `formats.SUM`. For each, a row of `moves` gets the move by which each state was reached."""
    # Arrays made here have strides that the compiler knows.
    old, new = np.empty((FIELDS, STATES), int16), np.empty((FIELDS, STATES), int16)
    for field, state in np.ndindex(FIELDS, STATES):
        new[field, state] = survivors[field, state]
    for n in range(len(bits)):
        for field in range(FIELDS):
            for position in range(POSITIONS):
                old[field, position] = new[field, (position + 1) % POSITIONS]
                old[field, POSITIONS + position] = new[field, POSITIONS + position]
        bit = bits[n]
        for position in range(POSITIONS):
            even, odd = _survivor(old, position), _survivor(old, POSITIONS + position)
            to_even, moves[n, position] = _select(even, odd, bit, folder)
            to_odd, moves[n, POSITIONS + position] = _select(odd, even, bit, folder)
            _store(new, position, to_even)
            _store(new, POSITIONS + position, to_odd)
    for field, state in np.ndindex(FIELDS, STATES):
        survivors[field, state] = new[field, state]
