"""Input noise so strong that the folds it causes can't be told one by one.

Decoded whole, their count is then only roughly right near a threshold. So the residue is taken as a random variable,
whose mean and variance follow from the envelope's distance to the threshold. Several envelopes give the same mean, such
as a crossing and a pass through zero, so the Viterbi algorithm first corrects the decoder's by the rail's variance too.
Fisher's method of scoring then improves it.

G. D. Forney, "The Viterbi algorithm", Proc. IEEE 61 (1973).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from lsdq.recovery import spans
from lsdq.recovery.arguments import MIN_SAMPLES
from lsdq.recovery.limits import STRONG_NOISE
from lsdq.recovery.linear.reduce import Reduction, correlate
from lsdq.recovery.model import Folds, Integers, Rail, Samples
from lsdq.recovery.output import lowpass
from lsdq.recovery.search.unfolding import Unfolding
from lsdq.recovery.spans import Span
from lsdq_model.compiled import compiled

# The information near a threshold is about half of that elsewhere, so each round halves what is left.
_ROUNDS = 5
# A crossing is slow if it takes this many samples to move by the noise's rms.
_SLOW_SAMPLES = 8
_CHATTER_REACH = 2.0
# A shorter run gets a wider band, in which it is this many cycles. Within a part of one from its ends, it is a guess.
_FEWEST_CYCLES, _END_CYCLES = 8, 0.25
# The rail's variance is read on means of so many samples, to which the float model's loops add up to this much.
_BLOCK, _LOOP_VARIANCE = 6, 3e-3
# The trellis has so many levels in a step, and moves by up to so many in a block.
_LEVELS, _LARGEST_MOVE = 64, 3
# Chatter is far from Gaussian, so a block counts for no more than this many variances.
_OUTLIER = 16.0
# Over so many blocks, the right envelopes of 120 records at 20 dB left up to 2.2 times the variance that they should.
_MISFIT_BLOCKS, _MOST_MISFIT = 128, 2.4


def softened(unfolding: Unfolding, broken: list[Span]) -> tuple[Rail, Folds, list[Span]]:
    """A rail and folds whose sum has the likeliest envelope for its low-pass, and the spans that are still broken."""
    frame, folder, parameters, folds = unfolding.frame, unfolding.folder, unfolding.parameters, unfolding.folds
    # The decoder does best with too low a noise, but here chatter beyond its reach would be taken for signal.
    noise = folder.noise and max(folder.noise, unfolding.test.noise(unfolding.residue(folds)))
    strong = noise > STRONG_NOISE * folder.threshold
    # A first-order loop's own noise helps to hide a pulse of one sample.
    if not (noise and (strong or parameters.order == 1) and folder.is_plain) or folder.hysteresis:
        return frame.rail, folds.outside(broken), broken

    chatter = Chatter(2 * folder.threshold, noise, strong, parameters.order, parameters.bandwidth)
    rail, counts, envelope = frame.rail.copy(), folds.each_sample(len(frame.rail)), None
    # Where the decoder failed nearly throughout, it was no noise, but dense folds that were never found.
    if strong and spans.total(broken) < 0.9 * len(rail):
        envelope, counts = chatter.corrected(rail, counts, frame.settled)
        scored, envelope = chatter.scored(rail, counts, envelope)
        folds, broken = Folds.of(counts), spans.merged(chatter.unexplained(rail, envelope, broken) + frame.bad)
        if not (broken := spans.clipped(broken, frame.settled, len(rail))):
            return scored, folds, broken
    # Each run is filtered alone, so that a trouble does not ring into it.
    for run in (slice(*run) for run in spans.complement(broken, 0, len(rail)) if run[1] - run[0] >= MIN_SAMPLES):
        guide = chatter.filtered(rail[run] + chatter.height * counts[run]) if envelope is None else envelope[run]
        rail[run] = chatter.scored(rail[run], counts[run], guide)[0]
    return rail, folds.outside(broken), broken


@dataclass(frozen=True)
class Chatter:
    """For steps of that `height` and noise of that rms. If it is not `strong`, the decoder has found lone pulses."""

    height: float
    noise: float
    strong: bool
    order: int
    bandwidth: float

    def corrected(self, rail: Rail, counts: Integers, settled: int) -> tuple[Samples, Integers]:
        """The envelope roughly, and the counts without the slips that it shows after the sample `settled`."""
        decoded, taps = self.filtered(rail + self.height * counts), Reduction(1, _BLOCK).taps
        blocks, pitch = correlate(np.pad(rail, len(taps) // 2, "reflect"), taps, _BLOCK), self.height / _LEVELS
        mean, _, variance, _ = self._moments(np.linspace(0.0, self.height, _LEVELS, endpoint=False))
        # The decoder's error is bandlimited too, and about λ in size.
        stride = max(0.6, _BLOCK * math.pi * self.bandwidth * _LEVELS)
        levels = np.rint(decoded[::_BLOCK] / pitch).astype(np.int64)
        # A block in which the envelope moves quickly has no one level, so there the offset is held.
        slow = self._is_slow(decoded)[::_BLOCK]
        path = _viterbi(blocks[slow], levels[slow], mean, variance * (taps @ taps) + _LOOP_VARIANCE, stride**-2)
        path = np.append(path, 0.0)[np.maximum(np.cumsum(slow) - 1, 0)]
        envelope = self.filtered(decoded + pitch * np.repeat(path, _BLOCK)[: len(rail)])
        slips = np.rint((envelope - decoded) / self.height).astype(np.int64)
        origin, start = slips[max(0, settled - 1)], envelope[0] / self.height
        # At the record's start the decoder may take a noisy zero for chatter, which puts it a whole step out.
        if not settled and abs(start - origin) > 0.75:
            origin = round(start)
        slips[: max(1, settled)] = origin
        return envelope - self.height * origin, counts + slips - origin

    def scored(self, rail: Rail, counts: Integers, envelope: Samples) -> tuple[Rail, Samples]:
        """The rail that, with these counts put back, has the likeliest envelope near this one; and that envelope."""
        residue = self.height * counts
        for rounds_left in reversed(range(_ROUNDS)):
            mean, slope, variance, distance = self._moments(envelope)
            soft = self._is_slow(envelope) & (self.strong | (distance > -_CHATTER_REACH))
            unfolded = np.where(soft, envelope + self.noise**2 * slope * (rail - mean) / variance, rail + residue)
            envelope = self.filtered(unfolded) if rounds_left else envelope
        return (unfolded - residue).astype(np.float32), envelope

    def unexplained(self, rail: Rail, envelope: Samples, broken: list[Span]) -> list[Span]:
        """Where the rail strays too far from what the envelope makes of it, or is `broken` among quick crossings."""
        taps, (mean, _, variance, _) = Reduction(1, 2 * _BLOCK).taps, self._moments(envelope)
        squares = correlate(rail - mean, taps, _BLOCK) ** 2 / (correlate(variance, taps**2, _BLOCK) + _LOOP_VARIANCE)
        end, reach = math.ceil(_END_CYCLES / self.bandwidth / _BLOCK), _MISFIT_BLOCKS * _BLOCK
        squares[:end] = squares[-end:] = 1
        misfit = ndimage.uniform_filter1d(np.minimum(squares, _OUTLIER), _MISFIT_BLOCKS)
        strays = spans.around(_BLOCK * np.flatnonzero(misfit > _MOST_MISFIT), reach, reach // 2, reach // 2)
        quick = spans.around(np.flatnonzero(~self._is_slow(envelope)), reach, reach, reach)
        failures = strays + [span for span in broken if spans.overlaps(span, quick + strays)]
        # An error that is bandlimited too takes half a cycle to build up.
        failures = spans.merged(spans.widened(span, round(0.5 / self.bandwidth)) for span in failures)
        # Where this much does not fit, it was no noise.
        return [(0, len(rail))] if spans.total(strays) > len(rail) / 4 else failures

    def filtered(self, samples: Samples) -> Samples:
        bandwidth = min(max(self.bandwidth, _FEWEST_CYCLES / len(samples)), lowpass.MAX_BANDWIDTH)
        return lowpass.filtered(samples, bandwidth, self.order)

    def _moments(self, envelope: Samples) -> tuple[Samples, Samples, Samples, Samples]:
        """The folded input's mean, the slope of that, and its variance; and the deviations past the threshold."""
        height, noise, folded = self.height, self.noise, envelope - self.height * np.rint(envelope / self.height)
        distance = (np.abs(folded) - height / 2) / noise
        chance, density = special.ndtr(distance), np.exp(-(distance**2) / 2) / math.sqrt(math.tau)
        variance = noise**2 + height**2 * chance * (1 - chance) - 2 * height * noise * density
        return folded - np.copysign(height * chance, folded), 1 - height * density / noise, variance, distance

    def _is_slow(self, envelope: Samples) -> NDArray[np.bool_]:
        """A quick crossing hardly chatters, and weights that changed as quickly would let the shaped noise in."""
        return np.abs(np.gradient(envelope)) < self.noise / _SLOW_SAMPLES


@compiled
def _viterbi(blocks: NDArray, levels: NDArray, mean: NDArray, variance: NDArray, stiffness: float) -> NDArray:
    """The likeliest random walk of an offset to the `levels`. The levels go round a circle, and the walk does not."""
    moves, logs = np.zeros((len(blocks), _LEVELS), np.int8), np.log(variance)
    costs, before = np.zeros(_LEVELS), np.empty(_LEVELS)
    for j in range(len(blocks)):
        costs, before = before, costs
        for offset in range(_LEVELS):
            lowest, level = math.inf, (levels[j] + offset) % _LEVELS
            for move in range(-_LARGEST_MOVE, _LARGEST_MOVE + 1):
                cost = before[(offset - move) % _LEVELS] + stiffness * move**2
                if cost < lowest:
                    lowest, moves[j, offset] = cost, move
            costs[offset] = lowest + min((blocks[j] - mean[level]) ** 2 / variance[level], _OUTLIER) + logs[level]
    path, offset = np.empty(len(blocks)), int(costs.argmin())
    for j in range(len(blocks) - 1, -1, -1):
        path[j] = offset
        offset -= moves[j, offset % _LEVELS]
    return path
