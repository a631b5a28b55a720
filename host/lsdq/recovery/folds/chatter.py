"""Unfolding a noisy input, which folds back and forth at every crossing.

Those folds can't be found one by one, and in band only their sum matters. So the residue is taken as a random variable
whose mean and variance follow from the envelope's distance to the threshold, and the counts come out fractional.

A Viterbi search first finds the envelope roughly. It tells a crossing from a pass through zero, which has the same
mean, by the rail's variance. A Kalman smoother, linearised about that guide, then refines it in a few passes.
"""

import math
from dataclasses import dataclass

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray
from scipy import ndimage

from lsdq.recovery.folds.tracker import LEVEL, STATES, Dynamics, Tracker, natural_agility, step_covariance, track
from lsdq.recovery.lowpass import Samples, b_spline, correlate

# Noise as faint as this matters only where the envelope lingers on the threshold.
FAINT_NOISE = 5e-4

_BLOCK = 6
_BINS = 64
_LARGEST_MOVE = 12
# Each path remembers its slope, and pays for departing from it.
_SLOPE_MEMORY = 0.08
# What the loop's noise and idle tones add to the variance of a block's mean.
_BLOCK_NOISE = 3e-3
# How far the guide may be off: at first, and as a share of that after each pass.
_FIRST_DOUBT, _DOUBT_DECAY = 0.04, 0.3
_TYPICAL_RMS = 3.0
_STATE_POWER = {1: 0.6, 2: 3.0}
_OUTLIER = 16.0
_LEAST_AGILITY = 0.002
_MISFIT_BLOCKS, _MOST_MISFIT = 128, 1.8

# Columns of the forward pass's record after the gains.
_PULL, _GRADIENT, _SCATTER, _PREDICTED, _SPREAD = range(STATES, STATES + 5)


@dataclass(frozen=True)
class Chatter:
    """The soft unfolding for one order, band edge (rad/sample) and threshold."""

    order: int
    edge: float
    threshold: float

    def tracker(self, noise: float) -> Tracker:
        agility = max(natural_agility(self.order, self.edge, _TYPICAL_RMS, noise), _LEAST_AGILITY)
        return Tracker(self.order, self.edge, agility, noise)

    def unfold(self, rail: Samples, noise: float) -> tuple[Samples, int]:
        """The expected fold counts, up to a whole number, for input noise of that rms, and how far they fit."""
        envelope, counts, _ = self._converge(rail, self._sketch(rail, noise)[0], noise, _FIRST_DOUBT)
        # Near the threshold the smoother can explain any bits away, so their spread is held against the model's.
        kernel = b_spline(2 * _BLOCK, 3)
        mean, variance = _rail_moments(envelope, math.hypot(noise, 1e-3), self.threshold)
        squares = correlate(rail - mean, kernel, 2 * _BLOCK) ** 2
        expected = correlate(variance, kernel**2, 2 * _BLOCK) + _BLOCK_NOISE
        misfit = ndimage.uniform_filter1d(np.minimum(squares / expected, _OUTLIER), _MISFIT_BLOCKS)
        bad = np.flatnonzero(~(misfit < _MOST_MISFIT))
        return counts, int(bad[0]) * 2 * _BLOCK if len(bad) else len(rail)

    def likeliest_noise(self, rail: Samples) -> float:
        """The rms of the input noise that explains the rail best."""
        sketches = {noise: self._sketch(rail, noise) for noise in self.threshold * np.array([0.03, 0.07, 0.13, 0.22])}
        noise = min(sketches, key=lambda noise: sketches[noise][1])
        guide, _, cost = self._converge(rail, sketches[noise][0], noise, _FIRST_DOUBT)
        if np.mean(np.abs(guide % (2 * self.threshold) - self.threshold) < 2 * noise) > 0.97:
            # On the threshold throughout, any noise fits. A faint one keeps the envelope there.
            return FAINT_NOISE
        for factor in (1 / 2, 2, 1 / 1.4, 1.4, 1 / 1.15, 1.15):
            while 2e-5 < noise * factor / self.threshold < 0.3:
                trial = self._converge(rail, guide, noise * factor, noise / 2)
                if not trial[2] < cost:
                    break
                noise, (guide, _, cost) = noise * factor, trial
        # The guide follows some of the noise, so the fit reads low.
        return 1.12 * float(noise)

    def _sketch(self, rail: Samples, noise: float) -> tuple[Samples, float]:
        """The envelope roughly, and the cost of that explanation."""
        kernel = b_spline(_BLOCK, 3)
        blocks = correlate(np.pad(rail, len(kernel) // 2, mode="reflect"), kernel, _BLOCK)
        pitch = 2 * self.threshold / _BINS
        levels = (np.arange(_BINS) - _BINS // 2) * pitch
        mean, variance = _rail_moments(levels, math.hypot(noise, pitch / 2), self.threshold)
        variance = variance * (kernel @ kernel) + _BLOCK_NOISE
        stride = max(0.6, 0.4 * _BLOCK * _TYPICAL_RMS * self.edge / pitch)
        path, cost = _viterbi(blocks, mean, variance, stride**-2, min(int(3 + 6 * stride), _LARGEST_MOVE))
        return np.interp(np.arange(len(rail)), _BLOCK * np.arange(len(path)), (path - _BINS // 2) * pitch), cost

    def _converge(self, rail: Samples, guide: Samples, noise: float, doubt: float) -> tuple[Samples, Samples, float]:
        """Refine a guide that is off by about `doubt`. Returns the envelope, the counts and the last pass's cost."""
        tracker = self.tracker(noise)
        dynamics, drive, power = tracker.dynamics._replace(lean=0.0), tracker.drive, _STATE_POWER[self.order]
        guide, counts, record = guide.copy(), np.empty(len(rail)), np.empty((len(rail), _SPREAD + STATES))
        while True:
            last = doubt < noise / 20
            prior = np.diag(tracker.prior)
            cost = _filter(rail, guide, counts, record, prior, dynamics, drive, power, self.threshold, noise, doubt)
            _smooth(guide, counts, record, dynamics, self.threshold, noise)
            if last:
                return guide, counts, cost
            doubt *= _DOUBT_DECAY


@register_jitable
def _residue_moments(level: float, deviation: float, threshold: float) -> tuple[float, float, float]:
    """For an input that is Gaussian about `level`: the residue's mean, its slope, and the variance left over."""
    jump = 2 * threshold
    whole = jump * np.rint(level / jump)
    distance = (threshold - abs(level - whole)) / deviation
    if distance > 6:
        return whole, 0.0, 0.0
    chance = math.erfc(distance / math.sqrt(2)) / 2
    density = math.exp(-distance * distance / 2) / math.sqrt(math.tau)
    scatter = jump**2 * (chance * (1 - chance) - density**2)
    return whole + math.copysign(jump * chance, level - whole), jump * density / deviation, scatter


@numba.njit(cache=True)
def _rail_moments(levels: NDArray, deviation: float, threshold: float) -> tuple[NDArray, NDArray]:
    """The mean and the variance of the folded input."""
    means, variances = np.empty(len(levels)), np.empty(len(levels))
    for i in range(len(levels)):
        mean, gradient, scatter = _residue_moments(levels[i], deviation, threshold)
        means[i], variances[i] = levels[i] - mean, scatter + ((1 - gradient) * deviation) ** 2
    return means, variances


@numba.njit(cache=True, fastmath=True)
def _viterbi(
    blocks: NDArray, mean: NDArray, variance: NDArray, stiffness: float, largest: int
) -> tuple[NDArray, float]:
    """The likeliest random walk round the bins, unwrapped, and its cost."""
    moves = np.empty((len(blocks), _BINS), np.int8)
    costs, slopes = np.zeros(_BINS), np.zeros(_BINS)
    old_costs, old_slopes = np.empty(_BINS + 2 * largest), np.empty(_BINS + 2 * largest)
    for j in range(len(blocks)):
        for i in range(len(old_costs)):
            old_costs[i], old_slopes[i] = costs[(i - largest) % _BINS], slopes[(i - largest) % _BINS]
        for i in range(_BINS):
            lowest, chosen = 1e300, 0
            for move in range(-largest, largest + 1):
                cost = old_costs[i + largest - move] + stiffness * (move - old_slopes[i + largest - move]) ** 2
                if cost < lowest:
                    lowest, chosen = cost, move
            slopes[i] = (1 - _SLOPE_MEMORY) * old_slopes[i + largest - chosen] + _SLOPE_MEMORY * chosen
            moves[j, i] = chosen
            costs[i] = lowest + min((blocks[j] - mean[i]) ** 2 / variance[i], _OUTLIER) + math.log(variance[i])
    position = 0
    for i in range(_BINS):
        if costs[i] < costs[position]:
            position = i
    path, cost = np.empty(len(blocks)), costs[position]
    for j in range(len(blocks) - 1, -1, -1):
        path[j] = position
        position -= moves[j, position % _BINS]
    return path, cost


@numba.njit(cache=True)
def _filter(
    rail: NDArray,
    guide: NDArray,
    counts: NDArray,
    record: NDArray,
    covariance: NDArray,
    dynamics: Dynamics,
    drive: float,
    power: float,
    threshold: float,
    noise: float,
    doubt: float,
) -> float:
    """The forward pass, which tracks the envelope unfolded. Returns twice the negative log-likelihood."""
    state, cost = (0.0, 0.0, guide[0], 0.0, 0.0, 0.0, 0.0), 0.0
    deviation = math.hypot(noise, doubt)
    # The guide's own error does not average out as the noise does, so while it is large the crossings count for little.
    caution = 1 + 100 * (doubt / deviation) ** 2
    for n in range(len(rail)):
        mean, gradient, scatter = _residue_moments(guide[n], deviation, threshold)
        scatter *= caution
        residue = mean + gradient * (state[LEVEL] - guide[n])
        counts[n] = residue / (2 * threshold)
        record[n, _GRADIENT], record[n, _SCATTER], record[n, _PREDICTED] = gradient, scatter, state[LEVEL]
        for i in range(STATES):
            record[n, _SPREAD + i] = covariance[LEVEL, i]
        response = 1 - gradient
        variance = step_covariance(
            covariance, dynamics, drive, response, (response * noise) ** 2 + scatter, power, record[n]
        )
        state, error = track(state, 0.0, rail[n] + residue, record, n, dynamics)
        record[n, _PULL] = error / variance
        cost += min(error * error / variance, _OUTLIER) + math.log(variance)
    return cost


@numba.njit(cache=True)
def _smooth(
    guide: NDArray, counts: NDArray, record: NDArray, dynamics: Dynamics, threshold: float, noise: float
) -> None:
    """The backward pass (Bryson-Frazier): correct the envelope and the counts by all that came after them."""
    adjoint = np.zeros(STATES)
    for n in range(len(counts) - 1, -1, -1):
        # The transpose of `advance`, of the correction, and of the running sums, in that order.
        adjoint[4] += adjoint[3]
        adjoint[6] += adjoint[5]
        adjoint[3] += adjoint[2] - dynamics.slow_stiffness * adjoint[4]
        adjoint[5] += adjoint[4] - dynamics.fast_stiffness * adjoint[6]
        explained = record[n, _PULL]
        for i in range(STATES):
            explained += record[n, i] * adjoint[i]
        adjoint[0] -= explained
        gradient = record[n, _GRADIENT]
        pull = adjoint[0] + adjoint[1]
        adjoint[0], adjoint[1] = dynamics.carry * adjoint[0], pull
        adjoint[LEVEL] += (1 - gradient) * pull

        shift = 0.0
        for i in range(STATES):
            shift += record[n, _SPREAD + i] * adjoint[i]
        guide[n] = record[n, _PREDICTED] + shift
        input_shift = shift + (1 - gradient) * noise**2 * pull
        counts[n] += (gradient * input_shift - record[n, _SCATTER] * pull) / (2 * threshold)
