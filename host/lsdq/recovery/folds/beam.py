"""The beam search that settles doubtful folds.

Where the predicted envelope is within its own error of the threshold, both answers are kept, each with a tracker of its
own, until the innovations tell them apart: a fold that is one sample off makes the running sums drift.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lsdq.recovery.folds.tracker import DOUBT, LEVEL, PRECISION, SLOPE, STATES, Dynamics, State, as_state, track

# Costs are in units of the squared, normalised innovation.
_FOLD_COST = 6.0
# The prediction's error hardly changes from sample to sample, so each sample's evidence counts for only a part.
_VIOLATION_WEIGHT = 0.4
# In variances. Generous, because the loop's state has heavy tails just where y is near the threshold.
DOUBT_LIMIT = 7.0**2
# In standard deviations of the predicted y, each sample.
_CLEAR_SLOPE = 0.4
_LAST_SAMPLES = 16
_POWER_MEMORY = 1 / 32

_NODES = 1 << 14
_SLOTS = 1 << 10


class FoldRule(NamedTuple):
    """A rail folds by 2·`threshold` once |y| passes a level between `earliest` and `latest`, known to within `blur`."""

    threshold: float
    earliest: float
    latest: float
    blur: float
    backward: bool


class Effort(NamedTuple):
    """
    Attributes:
        width: The most hypotheses kept.
        depth: How far a hypothesis may fall behind the best.
        smoothing: The rate of two low-pass poles that take the loop's ringing out of the innovations.
        dead_zone: Innovations up to this size cost nothing.
        steepest: The largest slope at which the tracker can be believed.
        lost_power: The innovations' power, relative to the tracker's expectation, at which to give up.
    """

    width: int
    depth: float
    smoothing: float
    lost_power: float
    dead_zone: float = 0.0
    steepest: float = math.inf


@register_jitable(fastmath={"contract"})
def updated_power(power: float, squared_error: float) -> float:
    return power + _POWER_MEMORY * (squared_error - power)


class Beam(NamedTuple):
    """A hypothesis is a row of `values` and of `tallies`; this sample's and the next one's take turns in two halves."""

    values: NDArray  # the tracker's state, the cost, and the innovation: raw, smoothed once, smoothed twice
    tallies: NDArray  # folds so far, their running sum, the latest fold's node
    nodes: NDArray  # a fold's sample, its step, and the node of the fold before it
    slots: NDArray  # a hash table: the sample at which a slot was last used, and by which hypothesis


_COST, _ERROR, _SMOOTHED, _CALMED = range(STATES, STATES + 4)
_FOLDS, _AREA, _NODE = 0, 1, 2


@register_jitable
def new_beam(width: int) -> Beam:
    return Beam(
        np.empty((6 * width, STATES + 4)),
        np.empty((6 * width, 3), np.int64),
        np.empty((_NODES, 3), np.int64),
        np.full((_SLOTS, 2), -1, np.int64),
    )


@register_jitable(fastmath={"contract"})
def _violation(level: float, slope: float, step: int, rule: FoldRule) -> float:
    """How far the predicted y is from any value at which the converter would take this step."""
    after = level - 2 * rule.threshold * step
    distance = max(0.0, abs(after) - rule.latest)
    if step:
        landing = slope - level if rule.backward else after
        distance = max(distance, rule.earliest - 2 * rule.threshold - (landing if step > 0 else -landing))
    return distance


@register_jitable(fastmath={"contract"})
def search(
    rail: NDArray,
    counts: NDArray,
    start: int,
    count: float,
    state: State,
    power: float,
    schedule: NDArray,
    dynamics: Dynamics,
    rule: FoldRule,
    effort: Effort,
    beam: Beam,
) -> tuple[int, State, float]:
    """Branch from one hypothesis until one is left again, and write its counts."""
    values, tallies, nodes, slots = beam
    half = len(values) // 2
    for i in range(STATES):
        values[0, i] = state[i]
    values[0, _COST] = values[0, _SMOOTHED] = values[0, _CALMED] = 0.0
    tallies[0, _FOLDS], tallies[0, _AREA], tallies[0, _NODE] = 0, 0, -1
    old, alive, best, used, n = 0, 1, 0, 0, start
    limit, lowest = math.inf, 0.0
    per_fold = 1 / (2 * rule.threshold)

    while n < len(rail) and power < effort.lost_power and used < _NODES - half:
        row = min(n, len(schedule) - 1)
        scale = max(power, 1.0)
        weight = schedule[row, PRECISION] / scale
        strictness = 1 / (schedule[row, DOUBT] * scale + rule.blur**2)
        clear_slope = math.inf if rule.blur or n < len(schedule) else _CLEAR_SLOPE / math.sqrt(strictness)
        new, born, previous, lowest = half - old, 0, lowest, math.inf
        for parent in range(old, old + alive):
            if values[parent, _COST] > limit:
                continue
            state = as_state(values[parent])
            level = state[LEVEL]
            needed = math.ceil((abs(level) - rule.latest) * per_fold)
            natural = max(0, min(needed, 1 << 20)) * (1 if level > 0 else -1)
            for step in range(natural - 1, natural + 2):
                violation = _violation(level, state[SLOPE], step, rule) ** 2 * strictness
                # A fold against a clear slope could only make up for an earlier mistake.
                contrary = step * state[SLOPE] < -clear_slope
                if step != natural and (violation > DOUBT_LIMIT or contrary):
                    continue
                after, error = track(state, 2 * rule.threshold * step, rail[n], schedule, row, dynamics)
                smoothed = values[parent, _SMOOTHED] + effort.smoothing * (error - values[parent, _SMOOTHED])
                calmed = values[parent, _CALMED] + effort.smoothing * (smoothed - values[parent, _CALMED])
                excess = max(0.0, abs(calmed) - effort.dead_zone) / (1 - effort.dead_zone)
                cost = values[parent, _COST] - previous + excess * excess * weight + _VIOLATION_WEIGHT * violation
                cost += _FOLD_COST * abs(step)
                folds = tallies[parent, _FOLDS] + step
                area = tallies[parent, _AREA] + folds

                # Hypotheses that agree in count and area will hardly differ again: only the cheaper one lives.
                slot = (area * 37 + folds * 211) & (_SLOTS - 1)
                child = slots[slot, 1]
                if slots[slot, 0] == n and tallies[child, _FOLDS] == folds and tallies[child, _AREA] == area:
                    if values[child, _COST] <= cost:
                        continue
                elif born < half:
                    child = new + born
                    born += 1
                    slots[slot, 0], slots[slot, 1] = n, child
                else:
                    continue
                for i in range(STATES):
                    values[child, i] = after[i]
                values[child, _COST], values[child, _ERROR] = cost, error
                values[child, _SMOOTHED], values[child, _CALMED] = smoothed, calmed
                tallies[child, _FOLDS], tallies[child, _AREA] = folds, area
                tallies[child, _NODE] = tallies[parent, _NODE]
                if step and used < _NODES:
                    nodes[used, 0], nodes[used, 1], nodes[used, 2] = n, step, tallies[parent, _NODE]
                    tallies[child, _NODE] = used
                    used += 1
                if cost < lowest:
                    best, lowest = child, cost
        old, alive = new, born
        power = updated_power(power, values[best, _ERROR] ** 2 * schedule[row, PRECISION])
        if n > len(schedule) and not abs(values[best, SLOPE]) < effort.steepest:
            power = math.inf
        n += 1
        limit, kept = _cut(values, old, alive, lowest, effort.width, effort.depth)
        if kept == 1:
            break

    if n == len(rail) and rule.latest == rule.threshold:
        # A fold in the last samples has had no time to earn its cost, and is excused it if the envelope led there.
        for child in range(old, old + alive):
            node = tallies[child, _NODE]
            recent = node >= 0 and n - nodes[node, 0] < _LAST_SAMPLES
            if recent and nodes[node, 1] * values[child, SLOPE] * _LAST_SAMPLES > 3 * math.sqrt(schedule[-1, DOUBT]):
                values[child, _COST] -= _FOLD_COST
        for child in range(old, old + alive):
            if values[child, _COST] < values[best, _COST]:
                best = child
    node, stop = tallies[best, _NODE], n
    count += tallies[best, _FOLDS]
    while stop > start:
        first = nodes[node, 0] if node >= 0 else start
        for k in range(first, stop):
            counts[k] = count
        stop = first
        if node >= 0:
            count -= nodes[node, 1]
            node = nodes[node, 2]
    return n, as_state(values[best]), power


@register_jitable
def _cut(values: NDArray, first: int, alive: int, lowest: float, width: int, depth: float) -> tuple[float, int]:
    """The cost above which hypotheses are dropped, so that at most `width` stay, and how many do."""
    while True:
        kept = 0
        for i in range(first, first + alive):
            kept += values[i, _COST] <= lowest + depth
        if kept <= width or depth < 1e-3:
            return lowest + depth, kept
        depth *= 0.85
