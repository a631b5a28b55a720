"""The search for the folds: the M-algorithm, with a Kalman filter on each surviving path (per-survivor processing).

Far from a threshold there is one path, and the filter runs by blocks. A plain crossing is placed by a matched filter.
Elsewhere each path branches at every sample, and the best M survive. The path metric, as −2·log-likelihood, adds

    (filtered innovation)² / its variance        a fold in the wrong place makes the running sums drift
    + independence · −2·log Φ(margin / σ)        the comparator: y must be on the side that the path says
    + the fold's cost                            the prediction's error changes slowly, so a fold must follow the slope

for each sample, where σ² is the variance of the predicted y plus that of the input noise.

J. B. Anderson and S. Mohan, "Sequential coding algorithms: a survey and cost analysis", IEEE Trans. Commun. 32 (1984).
A. Polydoros and R. Raheli, "System and method for estimating data sequences in digital transmissions", US 5,432,821.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lsdq.recovery.decode import kalman
from lsdq.recovery.decode.kalman import (
    BEND,
    LEVEL,
    LEVEL_VARIANCE,
    PRECISION,
    SLOPE,
    STATES,
    State,
    inlined,
    load,
    plus,
    store,
    update,
)
from lsdq_model.compiled import compiled

# A path branches within so many standard deviations of the prediction's error, whose tails are heavy, or of the noise.
_PREDICTION_REACH, _NOISE_REACH = 6.0, 4.5
# −2·log Φ(z) ≈ curve·max(0, knee − z)², to within 0.25 from z = −2 up, and to within a seventh down to −5.
_PROBIT_CURVE, _PROBIT_KNEE = 0.62, 1.5
# The innovations' power is averaged over this many samples.
_POWER_MEMORY = 32
# A fold's innovations grow as the square of time, and pass this many variances within so many samples.
_ALERT, _LATENCY = 25.0, 8
# Over the longest block, the float model's y strays from the prediction by up to this part of its slope, and by so many
# deviations of the next sample's prediction.
_SLOPE_DOUBT, _WANDER, _SHORTEST_BLOCK = 0.1, 60.0, 6
# The most folds that one search can hold, the size of the table that finds equal paths, and the states kept of one.
_NODES, _SLOTS, _RECENT = 1 << 14, 1 << 10, 128

# The columns of a path's values, after the filter's state, and of its tallies.
_METRIC, _ERROR, _NEWER, _OLDER = range(STATES, STATES + 4)
_CELL, _AREA, _NODE = 0, 1, 2


class Rule(NamedTuple):
    """How the folder folds in the direction of travel. The first seven are those of `Folder`."""

    trip: float
    hysteresis: float
    delay: float
    slack: float
    noise: float
    levels: NDArray
    centres: NDArray
    step_height: float
    backward: bool


class Metric(NamedTuple):
    survivors: int  # M
    depth: float  # how far a path may fall behind the best
    biquad: tuple[float, ...]  # the filter on the innovations: b₀, b₁, b₂, −a₁, −a₂
    dead_zone: float  # filtered innovations up to this size cost nothing
    independence: float  # the share of the comparator's evidence that the sample before did not already give
    fold_cost: float
    lost_power: float  # the envelope is lost when the innovations have this many times their expected power,
    steepest: float  # or the slope is this steep
    lazy: bool  # whether a fold shows so plainly in the innovations that it can be waited for


class Job(NamedTuple):
    """What a run works on. A path is a row of `values` and of `tallies`, in whose halves the samples take turns."""

    rail: NDArray
    tables: kalman.Tables
    rule: Rule
    metric: Metric
    values: NDArray
    tallies: NDArray
    nodes: NDArray  # a fold's sample, its step, and the node of the fold before it
    slots: NDArray  # a hash table: the sample at which a slot was last used, and by which path
    errors: NDArray  # the innovations that the matched filter looks at, and under them a fold's own


def new_job(rail: NDArray, tables: kalman.Tables, rule: Rule, metric: Metric) -> Job:
    rows, slots = max(4 * metric.survivors, _RECENT), np.full((_SLOTS, 2), -1, np.int64)
    tallies, nodes = np.empty((rows, 3), np.int64), np.empty((_NODES, 3), np.int64)
    errors = np.zeros((2, 2 * len(tables.fold)))
    errors[1, : len(tables.fold)] = tables.fold[:, STATES]
    return Job(rail, tables, rule, metric, np.empty((rows, STATES + 4)), tallies, nodes, slots, errors)


# Without numba's reference counts, which cost more than the arithmetic wherever an array is handed on.
@compiled(fastmath={"contract"}, error_model="numpy", _nrt=False)
def decode(job: Job, folds: NDArray, found: int, start: int, cell: int) -> tuple[int, int, float, float]:
    """Find the folds from sample `start` on. Before it, the first `found` rows of `folds` run the filter in.

    `folds` has rows of (sample, step), and `cell` is the first sample's index in `rule.levels`. Returns the samples
    done, which are fewer than all if the envelope was lost; the rows now filled; and for the last sample, y as the
    comparator saw it and its standard deviation.
    """
    rail, rule, schedule = job.rail, job.rule, job.tables.schedule
    state, power, fold = kalman.REST, 1.0, 0
    for n in range(start):
        row, step = min(n, len(schedule) - 1), folds[fold, 1] if fold < found and folds[fold, 0] == n else 0
        state, error = update(state, _jump(rule, cell, step), rail[n], load(schedule, row), job.tables.dynamics)
        power += (error * error * schedule[row, PRECISION] - power) / _POWER_MEMORY
        cell, fold = cell + step, fold + (step != 0)

    n = start
    while n < len(rail) and power < job.metric.lost_power:
        alert = n
        if n >= len(schedule):
            n, alert, state, power = _follow(job, n, state, power, cell)
        if n < alert < len(rail):
            at, step, later, after = _place(job, n, alert, state, power, cell)
            if step:
                folds[found, 0], folds[found, 1] = at, step
                found, cell, n, state = found + 1, cell + step, later, after
                continue
            state = load(job.values, n % _RECENT)
        if alert == len(rail):
            n = alert
        else:
            n, best, power = _search(job, n, alert, state, power, cell)
            state, cell = load(job.values, best), job.tallies[best, _CELL]
            found = _trace_back(job.nodes, job.tallies[best, _NODE], folds, found)
    variance = schedule[min(n, len(schedule) - 1), LEVEL_VARIANCE] * max(power, 1.0) + rule.noise**2
    return n, found, state[LEVEL] - (1 + rule.delay) * state[SLOPE] - _centre(rule, cell), math.sqrt(variance)


@inlined
def _jump(rule: Rule, cell: int, step: int) -> float:
    if not step:
        return 0.0
    old, new = min(max(cell, 0), len(rule.levels) - 1), min(max(cell + step, 0), len(rule.levels) - 1)
    return rule.levels[np.uint64(new)] - rule.levels[np.uint64(old)] + (step - new + old) * rule.step_height


@inlined
def _centre(rule: Rule, cell: int) -> float:
    return rule.centres[np.uint64(min(max(cell, 0), len(rule.centres) - 1))]


@inlined
def _reach(variance: float, rule: Rule) -> float:
    return math.sqrt(_PREDICTION_REACH**2 * variance + (_NOISE_REACH * rule.noise) ** 2)


@inlined
def _margin(rule: Rule, state: State, cell: int, step: int, jump: float) -> float:
    """How far y is inside the values at which the comparator takes this step."""
    seen, direction = state[LEVEL] - rule.delay * state[SLOPE], 1.0 if step > 0 else -1.0
    after = seen - jump - _centre(rule, cell + step)
    margin = rule.trip - abs(after)
    if step and not rule.backward:
        margin = min(margin, direction * (seen - _centre(rule, cell)) - rule.trip)
    elif step and rule.hysteresis:
        margin = min(margin, direction * (state[SLOPE] - after) - rule.trip)
    return margin + rule.slack


@inlined
def _follow(job: Job, n: int, state: State, power: float, cell: int) -> tuple[int, int, State, float]:
    """Run the one path until a fold is possible or, if lazy, until one shows. Most samples are spent here.

    Returns the first sample at which the fold can be, the one that was reached, and there the state and the power. The
    states and innovations between the two are left in `job.values`.
    """
    rail, rule, tables, recent = job.rail, job.rule, job.tables, job.values
    row, longest, centre = len(tables.schedule) - 1, len(tables.across) - 1, _centre(rule, cell)
    gains, precision = load(tables.schedule, row), tables.schedule[row, PRECISION]
    reach = _reach(tables.schedule[row, LEVEL_VARIANCE] * max(power, 1.0), rule) + rule.slack
    # Backward, hysteresis makes a fold come early.
    clear = rule.trip - reach - 2 * rule.hysteresis * rule.backward
    wander = _WANDER * math.sqrt(tables.schedule[row, LEVEL_VARIANCE] * max(power, 1.0)) / longest
    first, watched_until, overdue = n, 0, rule.trip + reach if job.metric.lazy else clear
    while n < len(rail):
        seen = state[LEVEL] - rule.delay * state[SLOPE] - centre
        if not abs(seen) < clear:
            if not abs(seen) < overdue:
                break
            watched_until = n + _LATENCY
        # The share of its way to either threshold that y may cover in a sample.
        doubt = _SLOPE_DOUBT * abs(state[SLOPE]) + longest * abs(state[BEND]) + wander
        closing = max((doubt + state[SLOPE]) / (clear - seen), (doubt - state[SLOPE]) / (clear + seen))
        if watched_until < n and closing * _SHORTEST_BLOCK < 1:
            length = min(longest if closing * longest < 1 else int(1 / closing), len(rail) - n)
            state = kalman.update_block(state, rail, n, length, tables)
            first = n = n + length
            continue
        after, error = update(state, 0.0, rail[np.uint64(n)], gains, tables.dynamics)
        # Near a threshold the power stands still, or a fold would raise the limit that it has to pass.
        if n > watched_until:
            power += (error * error * precision - power) / _POWER_MEMORY
        elif error * error * precision > _ALERT * max(power, 1.0):
            break
        store(recent, n % _RECENT, state)
        recent[np.uint64(n % _RECENT), _ERROR] = error
        state, n = after, n + 1
    return max(first, n - _LATENCY * job.metric.lazy), n, state, power


@register_jitable(fastmath=True, forceinline=True)
def _place(job: Job, first: int, alert: int, state: State, power: float, cell: int) -> tuple[int, int, int, State]:
    """Place one fold from `first` to just after `alert` by a matched filter, which is far quicker than the search.

    Returns its sample and its step, which is 0 unless it plainly explains what follows; and a later sample and state.
    """
    rule, schedule, fold, recent = job.rule, job.tables.schedule, job.tables.fold, job.values
    row, stop, step = len(schedule) - 1, first + len(fold), 1 if state[LEVEL] > _centre(rule, cell) else -1
    if stop > len(job.rail) or abs(state[SLOPE]) * len(fold) > rule.step_height:
        return 0, 0, 0, state
    gains, limit = load(schedule, row), _ALERT * max(power, 1.0) / schedule[row, PRECISION]
    errors, signature, length = job.errors[0], job.errors[1], len(fold)
    for n in range(first, alert):
        errors[n - first] = recent[np.uint64(n % _RECENT), _ERROR]
    for n in range(alert, stop):
        store(recent, n % _RECENT, state)
        state, errors[np.uint64(n - first)] = update(state, 0.0, job.rail[np.uint64(n)], gains, job.tables.dynamics)

    jump, lag, lowest, next_lowest, loudest = _jump(rule, cell, step), 0, math.inf, math.inf, 0.0
    for candidate in range(alert + 2 - first):
        cost = 0.0
        for k in range(length - candidate):
            cost += signature[k] * (2 * errors[np.uint64(candidate + k)] / jump + signature[k])
        next_lowest = min(next_lowest, max(cost, lowest))
        if cost < lowest:
            lag, lowest = candidate, cost
    for k in range(length):
        loudest = max(loudest, (errors[k] + (jump * signature[np.uint64(k - lag)] if k >= lag else 0.0)) ** 2)
    at, distinction = first + lag, (next_lowest - lowest) * jump**2
    margin = _margin(rule, load(recent, at % _RECENT), cell, step, jump)
    if loudest > limit or distinction < limit or margin < -_reach(schedule[row, LEVEL_VARIANCE], rule):
        return 0, 0, 0, state
    # Another fold in the last few samples would not have shown yet.
    later = stop - _LATENCY
    return at, step, later, plus(load(recent, later % _RECENT), jump, load(fold, later - at))


@inlined
def _search(job: Job, n: int, alert: int, state: State, power: float, cell: int) -> tuple[int, int, float]:
    """Branch from one path until, past `alert`, one is left. Returns the next sample, that path's row and the power."""
    rail, tables, rule, metric, values, tallies, nodes, slots, _ = job
    schedule, half, per_step, (b0, b1, b2, a1, a2) = (
        tables.schedule,
        len(values) // 2,
        1 / rule.step_height,
        metric.biquad,
    )
    store(values, 0, state)
    values[0, _METRIC] = values[0, _NEWER] = values[0, _OLDER] = 0.0
    tallies[0, _CELL], tallies[0, _AREA], tallies[0, _NODE] = cell, 0, -1
    old, alive, best, used, depth, lowest, folded_at = 0, 1, 0, 0, metric.depth, 0.0, alert

    while n < len(rail) and power < metric.lost_power and used < _NODES - half:
        row, scale, sample = min(n, len(schedule) - 1), max(power, 1.0), rail[np.uint64(n)]
        gains, with_level = load(schedule, row), load(schedule, row, kalman.WITH_LEVEL)
        precision, variance = schedule[row, PRECISION] / scale, schedule[row, LEVEL_VARIANCE] * scale
        reach, per_deviation = _reach(variance, rule), 1 / math.sqrt(variance + rule.noise**2)
        new, born, previous, lowest = half - old, 0, lowest, math.inf
        for parent in range(np.uint64(old), np.uint64(old + alive)):
            behind = values[parent, _METRIC] - previous
            if behind > depth:
                continue
            state, cell = load(values, parent), tallies[parent, _CELL]
            seen = state[LEVEL] - rule.delay * state[SLOPE] - _centre(rule, cell)
            # The steps that bring y back within the thresholds, and the nearest other answer.
            due = min(max(0, math.ceil((abs(seen) - rule.trip) * per_step)), 1 << 20)
            for choice in range(2):
                step = (1 if seen > 0 else -1) * (due if choice == 0 else abs(due - 1))
                jump = _jump(rule, cell, step)
                margin = _margin(rule, state, cell, step, jump)
                shortfall = max(0.0, _PROBIT_KNEE - margin * per_deviation)
                cost = behind + metric.independence * _PROBIT_CURVE * shortfall**2
                if step:
                    cost += metric.fold_cost * min(max(0.0, 1 - step * state[SLOPE] * per_deviation / 2), 2.0)
                if choice and (margin < -reach or cost > metric.depth):
                    continue
                # Told of the comparator, the filter stays near the threshold while the input chatters across it.
                score = math.copysign(metric.independence * _PROBIT_CURVE * shortfall * per_deviation, jump - seen)
                after, error = update(plus(state, score, with_level), jump, sample, gains, tables.dynamics)
                newer, older = values[parent, _NEWER], values[parent, _OLDER]
                newest = error + a1 * newer + a2 * older
                cost += max(0.0, abs(b0 * newest + b1 * newer + b2 * older) - metric.dead_zone) ** 2 * precision

                if cost > lowest + metric.depth:
                    continue

                # Paths that agree in count and area will hardly differ again: only the better one lives.
                area, node = tallies[parent, _AREA] + cell + step, tallies[parent, _NODE]
                slot = np.uint64((area * 37 + (cell + step) * 211) & (_SLOTS - 1))
                child = np.uint64(slots[slot, 1])
                if slots[slot, 0] == n and tallies[child, _CELL] == cell + step and tallies[child, _AREA] == area:
                    if values[child, _METRIC] <= cost:
                        continue
                elif born < half:
                    child, born = np.uint64(new + born), born + 1
                    slots[slot, 0], slots[slot, 1] = n, child
                else:
                    continue
                if step and used < _NODES:
                    nodes[used, 0], nodes[used, 1], nodes[used, 2] = n, step, node
                    node, used, folded_at = used, used + 1, n
                store(values, child, after)
                values[child, _METRIC], values[child, _ERROR] = cost, error
                values[child, _NEWER], values[child, _OLDER] = newest, newer
                tallies[child, _CELL], tallies[child, _AREA], tallies[child, _NODE] = cell + step, area, node
                if cost < lowest:
                    best, lowest = slots[slot, 1], cost
        old, alive, n = new, born, n + 1
        power += (values[best, _ERROR] ** 2 * schedule[row, PRECISION] - power) / _POWER_MEMORY
        if n > len(schedule) and not abs(values[best, SLOPE]) < metric.steepest:
            power = math.inf
        depth, kept = _prune(values, old, alive, lowest, metric.survivors, min(metric.depth, 1.3 * depth))
        # Paths that have long stopped folding can tell each other nothing more.
        if (kept == 1 and n > alert) or n > folded_at + 2 * len(tables.fold):
            break
    return n, best, power


@inlined
def _prune(values: NDArray, first: int, alive: int, lowest: float, most: int, depth: float) -> tuple[float, int]:
    """How far behind the `lowest` metric a path may be for the `most` to be kept, and how many then are."""
    while True:
        kept = 0
        for i in range(first, first + alive):
            kept += values[np.uint64(i), _METRIC] <= lowest + depth
        if kept <= most or depth < 1e-3:
            return depth, kept
        depth *= 0.85


@inlined
def _trace_back(nodes: NDArray, last: int, folds: NDArray, found: int) -> int:
    """Append a path's folds to the `found` rows of `folds`."""
    node = last
    while node >= 0:
        found, node = found + 1, nodes[node, 2]
    node, row = last, found
    while node >= 0:
        row -= 1
        folds[row, 0], folds[row, 1], node = nodes[node, 0], nodes[node, 1], nodes[node, 2]
    return found
