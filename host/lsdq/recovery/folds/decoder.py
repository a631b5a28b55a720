"""Sequential decoding of one rail's folds.

The tracker predicts the envelope closely enough to say, for most samples, that the converter did not fold. A plain
crossing is then placed by least squares, and all else, grazes and dense folds, goes to the beam search.
"""

import math

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lsdq.recovery.folds.beam import DOUBT_LIMIT, Effort, FoldRule, new_beam, search, updated_power
from lsdq.recovery.folds.tracker import BEND, DOUBT, LEVEL, PRECISION, SLOPE, STATES, State, Tables, track

_LEAP_CLEARANCE = 0.005
# A fold is placed if it then seems off by no more than this many samples, which must be three standard deviations.
_MOST_SHIFT = 0.3
_PLACING_TRIES, _MOST_PLACING_POWER = 3, 8.0


@numba.njit(cache=True, fastmath={"contract"})
def decode(rail: NDArray, counts: NDArray, known: int, tables: Tables, rule: FoldRule, effort: Effort) -> int:
    """Fill in `counts`, the fold count of each sample, from index `known` on. Those before it run the tracker in.

    Returns the number of samples done, which is less than all if the tracker lost the envelope.
    """
    schedule, dynamics = tables.schedule, tables.dynamics
    state, power, count = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 1.0, counts[0] if known else 0.0
    for n in range(known):
        row = min(n, len(schedule) - 1)
        state, error = track(state, 2 * rule.threshold * (counts[n] - count), rail[n], schedule, row, dynamics)
        power = updated_power(power, error * error * schedule[row, PRECISION])
        count = counts[n]
    count = np.rint(count)

    beam = new_beam(effort.width)
    crisp = rule.earliest == rule.latest and rule.blur == 0 and not rule.backward
    n = next_placing = known
    while n < len(rail) and power < effort.lost_power:
        if n >= len(schedule):
            start = n
            n, state, power = _cruise(rail, n, state, power, tables, rule)
            _fill(counts, start, n, count)
            if crisp and n >= next_placing:
                start, step = n, math.copysign(1.0, state[LEVEL])
                fold, n, state, power = _place(rail, n, state, power, tables, rule)
                if n > start:
                    _fill(counts, start, fold, count)
                    count += step
                    _fill(counts, fold, n, count)
                    continue
                next_placing = n + len(tables.pulse) // 2
        if n < len(rail):
            n, state, power = search(rail, counts, n, count, state, power, schedule, dynamics, rule, effort, beam)
            count = counts[n - 1]
    return n


@register_jitable
def _fill(counts: NDArray, start: int, stop: int, count: float) -> None:
    for n in range(start, stop):
        counts[np.uint64(n)] = count


@register_jitable(fastmath={"contract"})
def _cruise(
    rail: NDArray, n: int, state: State, power: float, tables: Tables, rule: FoldRule
) -> tuple[int, State, float]:
    """Follow the envelope for as long as no fold is possible. Most samples are spent here."""
    schedule, leap, _, dynamics = tables
    row = len(schedule) - 1
    nearest = 2 * rule.threshold - rule.latest if rule.backward else rule.earliest
    clear = nearest - math.sqrt(DOUBT_LIMIT * (schedule[row, DOUBT] * max(power, 1.5) + rule.blur**2))
    precision, block = schedule[row, PRECISION], leap.shape[1] - STATES
    while n < len(rail) and abs(state[LEVEL]) < clear:
        travel = 1.2 * block * state[SLOPE]
        farthest = max(abs(state[LEVEL]), abs(state[LEVEL] + travel)) + block**2 * abs(state[BEND])
        if block and farthest < clear - _LEAP_CLEARANCE and n + block <= len(rail):
            state = _leap_over(rail, n, state, leap)
            n += block
        else:
            state, error = track(state, 0.0, rail[np.uint64(n)], schedule, row, dynamics)
            power = updated_power(power, error * error * precision)
            n += 1
    return n, state, power


@register_jitable(fastmath=True)
def _leap_over(rail: NDArray, n: int, state: State, leap: NDArray) -> State:
    """Take in a whole block at once. Unlike the recursion, these sums run in the processor's vector lanes."""
    a = b = c = d = e = f = g = 0.0
    for i in range(leap.shape[1] - STATES):
        x, k = rail[np.uint64(n + i)], np.uint64(STATES + i)
        a, b, c, d = a + leap[0, k] * x, b + leap[1, k] * x, c + leap[2, k] * x, d + leap[3, k] * x
        e, f, g = e + leap[4, k] * x, f + leap[5, k] * x, g + leap[6, k] * x
    for i in range(STATES):
        x = state[i]
        a, b, c, d = a + leap[0, i] * x, b + leap[1, i] * x, c + leap[2, i] * x, d + leap[3, i] * x
        e, f, g = e + leap[4, i] * x, f + leap[5, i] * x, g + leap[6, i] * x
    return a, b, c, d, e, f, g


@register_jitable(fastmath={"contract"})
def _place(
    rail: NDArray, start: int, before: State, power_before: float, tables: Tables, rule: FoldRule
) -> tuple[int, int, State, float]:
    """Fold where the envelope is predicted to cross, and move the fold until the innovations show no misplacement.

    Returns the fold's index, the next sample's, the state and the power: all as they were, if it is no plain crossing.
    """
    schedule, _, pulse, dynamics = tables
    row, direction = len(schedule) - 1, math.copysign(1.0, before[LEVEL])
    jump, speed, precision = 2 * rule.threshold * direction, direction * before[SLOPE], schedule[row, PRECISION]
    energy = 0.0
    for response in pulse:
        energy += response * response
    distance, length = rule.earliest - abs(before[LEVEL]), len(pulse)
    steady = speed * length > max(distance, 0.0) and speed + 1.5 * length * direction * before[BEND] > 0
    alone = speed * length < 1.5 * rule.threshold
    if steady and alone and energy * jump**2 * precision * _MOST_SHIFT**2 > 9 * max(power_before, 1.0):
        fold = start + max(0, math.ceil(distance / speed))
        for _ in range(_PLACING_TRIES):
            if not start <= fold <= min(start + 2 * length, len(rail) - length):
                break
            state, power, match = before, power_before, 0.0
            for n in range(start, fold + length):
                state, error = track(state, jump * (n == fold), rail[np.uint64(n)], schedule, row, dynamics)
                power = updated_power(power, error * error * precision)
                if n >= fold:
                    match += error * pulse[np.uint64(n - fold)]
            shift = match / (energy * jump)
            if abs(shift) < _MOST_SHIFT and power < _MOST_PLACING_POWER:
                return fold, fold + length, state, power
            if not 0.5 < abs(shift) < length:
                break
            fold += round(shift)
    return start, start, before, power_before
