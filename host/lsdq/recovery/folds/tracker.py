"""A Kalman filter that follows the envelope of one rail through the loop's noise.

An unfolded rail is s = f − Δ^order ū: the envelope f, and the loop's bounded state ū. So the order-fold running sum
of f − s is ū itself, and must stay small. The filter's state is

====  ==========================================================================
0, 1  the second and the first running sum of f − s (first order: the same sum)
2     y = f − 2λ·(fold count), the folded envelope
3-6   y's slope, as two oscillators in cascade at the band's Chebyshev nodes
====  ==========================================================================

The gains depend on neither the data nor the folds, so they are tabulated once and shared by every hypothesis.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lsdq.recovery.lowpass import Samples

STATES = 7
LEVEL, SLOPE, BEND = 2, 3, 4
# Columns of `Tables.schedule` after the gains.
PRECISION, DOUBT = STATES, STATES + 1

# The density of ū at low frequencies, by order, for a loop in ordinary use.
STATE_POWER = {1: 1 / 3, 2: 1.0}
# On average ū is this multiple of y. Allowing for that halves the noise that a second-order loop leaves.
LEAN = {1: 0.0, 2: 0.9}

_STEEPEST = 0.1
# In radians at the agility: beyond this, a parabola no longer says whether a block has a fold.
_LONGEST_LEAP = 1.3
_LONGEST_PULSE = {1: 80, 2: 48}

State = tuple[float, float, float, float, float, float, float]


class Dynamics(NamedTuple):
    """The tracker's constants. `carry` is 1 if there is a second sum, and else 0."""

    carry: float
    lean: float
    slow_stiffness: float
    fast_stiffness: float


class Tables(NamedTuple):
    """
    Attributes:
        schedule: A row for each sample since the start, the last for all later ones. It holds the gains, the
            innovation's inverse variance, and the variance of the predicted y.
        leap: The settled filter over a block without folds, as a matrix that takes the state and then the samples.
        pulse: The innovations that follow a fold of height 1 made one sample too early.
    """

    schedule: Samples
    leap: Samples
    pulse: Samples
    dynamics: Dynamics


@dataclass(frozen=True)
class Tracker:
    """
    Attributes:
        edge: The band's edge, in rad/sample.
        agility: The frequency, in rad/sample, above which the loop's noise outweighs what the envelope may do.
        noise: The rms of white noise at the converter's input.
    """

    order: int
    edge: float
    agility: float
    noise: float = 0.0

    @property
    def settling(self) -> int:
        """The number of samples after which the start is forgotten."""
        return int(12 / self.agility) + 64

    @property
    def dynamics(self) -> Dynamics:
        slow, fast = (2 * np.sin(_nodes(self.edge) / 2)) ** 2
        return Dynamics(self.order - 1.0, LEAN[self.order], float(slow), float(fast))

    @property
    def drive(self) -> float:
        """The variance of the noise that drives the last oscillator."""
        floor = STATE_POWER[self.order] * self.agility ** (2 * self.order) + self.noise**2
        return floor * float(_denominator(np.array(self.agility), self.edge)) ** 2

    @property
    def prior(self) -> Samples:
        """The state's variances before any sample is seen."""
        rate = max(self.edge, self.agility / 10)
        slope = max(rate, min(_STEEPEST, 40 * self.edge))
        return np.array([10.0, 3.0, 0.5, *(slope * rate ** np.arange(4))]) ** 2

    @cached_property
    def tables(self) -> Tables:
        dynamics, power = self.dynamics, STATE_POWER[self.order]
        schedule = _schedule(np.diag(self.prior), dynamics, self.drive, self.noise**2, power, self.settling)
        block = next((length for length in (32, 16) if length * self.agility < _LONGEST_LEAP), 0)
        pulse = _pulse(schedule, dynamics, min(_LONGEST_PULSE[self.order], int(2 / self.agility)))
        return Tables(schedule, _leap(schedule, dynamics, block), pulse, dynamics)


def natural_agility(order: int, edge: float, amplitude: float, noise: float = 0.0) -> float:
    """Where the spectrum of a band-filling envelope of that rms, as the filter models it, sinks into the noise."""
    frequencies = edge * np.geomspace(1.3, 1e3, 400)
    # Within the band the model's denominator is a Chebyshev polynomial, whose peaks are edge⁵/16.
    envelope = amplitude**2 * math.pi / edge * (edge**5 / 16) ** 2 / _denominator(frequencies, edge) ** 2
    floor = STATE_POWER[order] * frequencies ** (2 * order) + noise**2
    return float(frequencies[np.argmin(np.abs(np.log(envelope / floor)))])


def _nodes(edge: float) -> Samples:
    return edge * np.cos(np.array([3, 1]) * math.pi / 10)


def _denominator(frequencies: Samples, edge: float) -> Samples:
    slow, fast = _nodes(edge)
    return frequencies * (frequencies**2 - slow**2) * (frequencies**2 - fast**2)


@register_jitable(fastmath={"contract"})
def advance(state: State, dynamics: Dynamics) -> State:
    """Predict the envelope one sample on."""
    outer, inner, level, slope, bend, push, drift = state
    bend += push - dynamics.slow_stiffness * slope
    drift -= dynamics.fast_stiffness * push
    return outer, inner, level + slope, slope + bend, bend, push + drift, drift


@register_jitable(fastmath={"contract"})
def track(
    state: State, jump: float, sample: float, gains: NDArray, row: int, dynamics: Dynamics
) -> tuple[State, float]:
    """Fold y by `jump`, take in one sample, and predict the next. Returns the state and the innovation."""
    outer, inner, level, slope, bend, push, drift = state
    level -= jump
    inner += level - sample
    outer = dynamics.carry * outer + inner
    error = outer - dynamics.lean * level
    corrected = (
        outer - gains[row, 0] * error,
        inner - gains[row, 1] * error,
        level - gains[row, 2] * error,
        slope - gains[row, 3] * error,
        bend - gains[row, 4] * error,
        push - gains[row, 5] * error,
        drift - gains[row, 6] * error,
    )
    return advance(corrected, dynamics), error


@register_jitable(fastmath={"contract"})
def step_covariance(
    covariance: NDArray, dynamics: Dynamics, drive: float, response: float, scatter: float, power: float, gains: NDArray
) -> float:
    """What `track` does to the state's covariance. Fills in the gains, and returns the innovation's variance.

    The sample follows y with the slope `response`, give or take a variance `scatter`; ū has the variance `power`.
    """
    c = covariance
    for i in range(STATES):
        c[1, i] += response * c[LEVEL, i]
        c[0, i] = dynamics.carry * c[0, i] + c[1, i]
    for i in range(STATES):
        c[i, 1] += response * c[i, LEVEL]
        c[i, 0] = dynamics.carry * c[i, 0] + c[i, 1]
    for i in range(LEVEL):
        c[i, 0] += scatter
        c[i, 1] += scatter

    for i in range(STATES):
        gains[i] = c[0, i] - dynamics.lean * c[LEVEL, i]
    variance = gains[0] - dynamics.lean * gains[LEVEL] + power
    for i in range(STATES):
        covariance_with_error = gains[i]
        gains[i] /= variance
        for j in range(i + 1):
            c[i, j] = c[j, i] = c[i, j] - covariance_with_error * gains[j]

    for i in range(STATES):
        _, _, c[2, i], c[3, i], c[4, i], c[5, i], c[6, i] = advance(
            (0.0, 0.0, c[2, i], c[3, i], c[4, i], c[5, i], c[6, i]), dynamics
        )
    for i in range(STATES):
        _, _, c[i, 2], c[i, 3], c[i, 4], c[i, 5], c[i, 6] = advance(
            (0.0, 0.0, c[i, 2], c[i, 3], c[i, 4], c[i, 5], c[i, 6]), dynamics
        )
    c[-1, -1] += drive
    return variance


@numba.njit(cache=True)
def _schedule(
    covariance: NDArray, dynamics: Dynamics, drive: float, noise: float, power: float, length: int
) -> NDArray:
    schedule = np.empty((length, STATES + 2))
    for n in range(length):
        schedule[n, DOUBT] = covariance[LEVEL, LEVEL]
        schedule[n, PRECISION] = 1 / step_covariance(covariance, dynamics, drive, 1.0, noise, power, schedule[n])
    return schedule


@numba.njit(cache=True)
def _leap(schedule: NDArray, dynamics: Dynamics, length: int) -> NDArray:
    leap, unit = np.empty((STATES, STATES + length)), np.zeros(STATES + length)
    for column in range(len(unit)):
        unit[column] = 1
        state = as_state(unit)
        for sample in unit[STATES:]:
            state, _ = track(state, 0.0, sample, schedule, len(schedule) - 1, dynamics)
        for i in range(STATES):
            leap[i, column] = state[i]
        unit[column] = 0
    return leap


@numba.njit(cache=True)
def _pulse(schedule: NDArray, dynamics: Dynamics, length: int) -> NDArray:
    state, errors = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), np.empty(length)
    for n in range(length):
        state, errors[n] = track(state, 1.0 * (n == 0) - (n == 1), 0.0, schedule, len(schedule) - 1, dynamics)
    return errors


@register_jitable
def as_state(values: NDArray) -> State:
    return values[0], values[1], values[2], values[3], values[4], values[5], values[6]
