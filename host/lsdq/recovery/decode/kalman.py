"""The state-space model of one rail, and its Kalman filter.

With the right folds put back, the second running sum of (envelope − rail) is the loop's last integrator ū, which stays
small. So the filter's state is

====  ==========================================================================
0, 1  the second and the first running sum (first order: the same sum)
2     y = envelope − residue
3-6   y's slope, as two oscillators in cascade at the band's Chebyshev nodes
====  ==========================================================================

and it observes that ū − `state_gain`·y is white noise of mean zero. Loops of order 3 and 4 are treated as second-order
ones, whose noise theirs stays under at low frequencies. The gains depend on neither the data nor the folds, so they
are tabulated once and shared by every path of the search.

R. E. Kalman, "A new approach to linear filtering and prediction problems", J. Basic Engineering 82 (1960).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lsdq.recovery.model import STATE_GAIN, Rail, Samples
from lsdq_model.compiled import compiled

STATES = 7
LEVEL, SLOPE, BEND = 2, 3, 4
# Columns of `Tables.schedule` after the gains.
PRECISION, WITH_LEVEL = STATES, STATES + 1
LEVEL_VARIANCE = WITH_LEVEL + LEVEL

# By order, the density of that noise, as the float model shows it around 0.1 rad/sample.
_STATE_DENSITY = {1: 1 / 3, 2: 1.0, 3: 2.0, 4: 2.0}
# The slope, in levels a sample, that the filter is ready for at its start.
_START_SLOPE = 0.1
# In radians at the filter's bandwidth, and in samples: beyond this, a parabola no longer says where y will be.
_BLOCK_RADIANS, _LONGEST_BLOCK = 4.8, 128
# A block's weights are padded to a multiple of this, which spares the vector loop its remainder.
_LANES = 32
# How long a fold that is one sample off goes on showing in the innovations.
_FOLD_RADIANS, _LONGEST_FOLD = 0.9, 56

# numba hands on an array as seven words, and a state as seven more, so a call would cost more than its arithmetic.
inlined = register_jitable(fastmath={"contract"}, forceinline=True)

State = tuple[float, float, float, float, float, float, float]

REST: State = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Dynamics(NamedTuple):
    """`carry` is 1 if there is a second sum, and else 0. The oscillators' frequencies are given as (2·sin ω/2)²."""

    carry: float
    state_gain: float
    slow: float
    fast: float


class Tables(NamedTuple):
    """
    Attributes:
        schedule: A row for each sample since the start, the last for all later ones. It holds the gains, the
            innovation's inverse variance, and the predicted state's covariance with y.
        across: Row i of table m is what a block of m samples makes of the settled filter's state i.
        driving: What each sample of the longest block adds to that, in a column each; and then zeros.
        fold: What a fold of unit height adds to the settled filter, sample by sample: to its state before the sample,
            and in the last column to its innovation.
    """

    schedule: Samples
    across: Samples
    driving: NDArray[np.float32]
    fold: Samples
    dynamics: Dynamics


@inlined
def observe(state: State, sample: float, dynamics: Dynamics) -> tuple[State, float]:
    """Add one sample to the running sums. Returns the state and the innovation."""
    outer, inner, level, slope, bend, push, drift = state
    inner = inner - sample + level
    outer = dynamics.carry * outer + inner
    return (outer, inner, level, slope, bend, push, drift), outer - dynamics.state_gain * level


@inlined
def predict(state: State, dynamics: Dynamics) -> State:
    """Move the envelope one sample on."""
    outer, inner, level, slope, bend, push, drift = state
    bend += push - dynamics.slow * slope
    drift -= dynamics.fast * push
    return outer, inner, level + slope, slope + bend, bend, push + drift, drift


@inlined
def update(state: State, jump: float, sample: float, gains: State, dynamics: Dynamics) -> tuple[State, float]:
    """Fold y by `jump`, take in one sample, and predict the next. Returns the state and the innovation."""
    outer, inner, level, slope, bend, push, drift = state
    state, error = observe((outer, inner, level - jump, slope, bend, push, drift), sample, dynamics)
    return predict(plus(state, -error, gains), dynamics), error


@inlined
def plus(x: State, k: float, y: State) -> State:
    """x + k·y. Tuples stay in the processor's registers, as arrays would not."""
    a, b, c, d, e, f, g = y
    return x[0] + k * a, x[1] + k * b, x[2] + k * c, x[3] + k * d, x[4] + k * e, x[5] + k * f, x[6] + k * g


@register_jitable(fastmath=True, forceinline=True)
def update_block(state: State, rail: Rail, start: int, length: int, tables: Tables) -> State:
    """Take in `length` samples without folds at once."""
    weights, first = tables.driving, len(tables.across) - 1 - length
    a = b = c = d = e = f = g = np.float32(0)
    for n in range(min(-(-length // _LANES) * _LANES, len(rail) - start)):
        x, k = rail[np.uint64(start + n)], np.uint64(first + n)
        a, b, c, d = a + x * weights[0, k], b + x * weights[1, k], c + x * weights[2, k], d + x * weights[3, k]
        e, f, g = e + x * weights[4, k], f + x * weights[5, k], g + x * weights[6, k]
    after = REST
    for i in range(STATES):
        after = plus(after, state[i], load(tables.across[np.uint64(length)], i))
    return plus(after, 1.0, (a, b, c, d, e, f, g))


@inlined
def load(table: NDArray, row: int, first: int = 0) -> State:
    x = table[np.uint64(row), first:]
    return x[0], x[1], x[2], x[3], x[4], x[5], x[6]


@inlined
def store(table: NDArray, row: int, state: State) -> None:
    r = np.uint64(row)
    table[r, 0], table[r, 1], table[r, 2], table[r, 3], table[r, 4], table[r, 5], table[r, 6] = state


@dataclass(frozen=True)
class KalmanFilter:
    """
    Attributes:
        edge: The band's edge, in rad/sample.
        bandwidth: The frequency, in rad/sample, above which the noise outweighs what the envelope may do.
        noise: The rms of the white noise.
    """

    order: int
    edge: float
    bandwidth: float
    noise: float = 0.0

    @property
    def settling(self) -> int:
        """The samples after which the gains have stopped changing."""
        return int(12 / self.bandwidth) + 64

    @cached_property
    def tables(self) -> Tables:
        return _tables(self)


def optimal_bandwidth(order: int, edge: float, rms: float, noise: float) -> float:
    """Where the spectrum of a band-filling envelope of that rms, as the filter models it, sinks into the noise."""
    frequencies = edge * np.geomspace(1.3, 1e3, 400)
    # Within the band the model's denominator is a Chebyshev polynomial, whose peaks are edge⁵/16.
    envelope = rms**2 * math.pi / edge * (edge**5 / 16) ** 2 / _denominator(frequencies, edge) ** 2
    return float(frequencies[np.argmin(np.abs(np.log(envelope / _noise_density(order, frequencies, noise))))])


def _noise_density(order: int, frequencies: Samples, noise: float) -> Samples:
    return _STATE_DENSITY[order] * frequencies ** (2 * min(order, 2)) + noise**2


def _nodes(edge: float) -> Samples:
    return edge * np.cos(np.array([3, 1]) * math.pi / 10)


def _denominator(frequencies: Samples, edge: float) -> Samples:
    slow, fast = _nodes(edge)
    return frequencies * (frequencies**2 - slow**2) * (frequencies**2 - fast**2)


def _matrix(linear: Callable[[State], State]) -> Samples:
    return np.array([linear(load(np.eye(STATES), row)) for row in range(STATES)]).T.copy()


def _tables(design: KalmanFilter) -> Tables:
    order, edge, bandwidth = design.order, design.edge, np.array(design.bandwidth)
    slow, fast = (2 * np.sin(_nodes(edge) / 2)) ** 2
    dynamics = Dynamics(float(order > 1), STATE_GAIN[2] if order == 2 else 0.0, float(slow), float(fast))
    summing, moving = _matrix(lambda x: observe(x, 0.0, dynamics)[0]), _matrix(lambda x: predict(x, dynamics))
    entering = np.array(observe(REST, 1.0, dynamics)[0])
    observed = np.array([1.0, 0, -dynamics.state_gain, 0, 0, 0, 0])

    # At the start the sums are the loop's unknown state, and y is anywhere between the thresholds.
    rate = max(edge, design.bandwidth / 10)
    slope = max(rate, min(_START_SLOPE, 40 * edge))
    start = np.diag(np.array([10.0, 3.0, 0.5, *(slope * rate ** np.arange(4))]) ** 2)
    drive = float(_noise_density(order, bandwidth, design.noise) * _denominator(bandwidth, edge) ** 2)
    white = design.noise**2 * np.outer(entering, entering)
    schedule = _riccati(
        np.array([start, summing, white, moving]), observed, _STATE_DENSITY[order], drive, design.settling
    )

    settled = moving @ (np.eye(STATES) - np.outer(schedule[-1, :STATES], observed))
    powers = [np.eye(STATES)]
    for _ in range(min(1 << int(math.log2(_BLOCK_RADIANS / design.bandwidth)), _LONGEST_BLOCK)):
        powers.append(settled @ summing @ powers[-1])
    across = np.transpose(powers, (0, 2, 1)).copy()
    driving = np.pad((settled @ entering @ across[-2::-1]).T, ((0, 0), (0, _LANES))).astype(np.float32, order="C")
    fold, state = np.zeros((min(int(_FOLD_RADIANS / design.bandwidth), _LONGEST_FOLD) + 10, STATES + 1)), REST
    for n in range(len(fold)):
        fold[n, :STATES] = state
        state, fold[n, STATES] = update(state, float(n == 0), 0.0, load(schedule, len(schedule) - 1), dynamics)
    return Tables(schedule, across, driving, fold, dynamics)


@compiled
def _riccati(model: NDArray, observed: NDArray, density: float, drive: float, length: int) -> NDArray:
    covariance, summing, white, moving = model[0], model[1], model[2], model[3]
    schedule, cross, scratch = np.empty((length, WITH_LEVEL + STATES)), np.empty(STATES), np.empty((STATES, STATES))
    for n in range(length):
        for i in range(STATES):
            schedule[n, WITH_LEVEL + i] = covariance[LEVEL, i]
        _transform(summing, covariance, scratch)
        variance = density
        for i in range(STATES):
            cross[i] = 0.0
            for j in range(STATES):
                covariance[i, j] += white[i, j]
                cross[i] += covariance[i, j] * observed[j]
            variance += cross[i] * observed[i]
        schedule[n, PRECISION] = 1 / variance
        for i in range(STATES):
            schedule[n, i] = cross[i] / variance
            for j in range(i + 1):
                covariance[i, j] = covariance[j, i] = covariance[i, j] - schedule[n, i] * cross[j]
        _transform(moving, covariance, scratch)
        covariance[-1, -1] += drive
    return schedule


@register_jitable
def _transform(matrix: NDArray, covariance: NDArray, scratch: NDArray) -> None:
    """covariance = matrix·covariance·matrixᵀ. Written out, it compiles ten times sooner than NumPy's product."""
    for source, target in (covariance, scratch), (scratch, covariance):
        for i in range(STATES):
            for j in range(STATES):
                target[j, i] = 0.0
                for k in range(STATES):
                    target[j, i] += matrix[i, k] * source[k, j]
