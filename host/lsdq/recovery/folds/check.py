"""The test of an unfolding: above the signal's band and below the rising noise, a right one leaves nothing.

A fold that is missed, invented or misplaced leaves a step or a pulse there, and so does a damaged bit. The filter is
the least-squares estimator of a pulse's area, so its output reads in the same units at every setting: a fold that is
one sample off gives 2λ, and a flipped bit 2.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from lsdq.recovery.folds.tracker import STATE_POWER, Tracker
from lsdq.recovery.lowpass import Samples, b_spline, correlate

# From this λ on, chatter looks like random bits, and random bits like chatter.
FULL_SWING = 0.85

_HALF_TAPS, _SMOOTHING_ORDER = 24, 4
# The filters must be blind to an envelope of this rms.
_LARGEST_RMS = 100.0
# The short filter's least step, and the long one's as a multiple of the short one's.
LEAST_STEP, _LONGER = 6, 3

# An alarm needs this share of the area of one wrong sample, by order, and this many times the expected rms.
_PULSE_SHARE = {1: 0.65, 2: 0.5}
_DEVIATIONS = 6.0
# The share may fall to this for a calm loop. A restless one is the more so at the long filter's lower frequencies.
_CALM_SHARE, _LONG_UNREST = 0.15, 3.0
# Of the short filter's output, the share that the long one must reach to show a pulse rather than ringing.
_RINGING_SHARE = 0.45
# Multiples of the tolerance: for an alarm that no other filter confirms, and for one that ringing can't explain.
_UNCONFIRMED_ALLOWANCE, _GROSS_ALLOWANCE = 1.5, 4.0
_CONFIRMING_LAGS = np.arange(-4, 5)
DENSE_SPACING = 40
# The rms of Gaussian noise, over the size that a third of its values stay under.
_RMS_PER_TERTILE = 2.3
_IDLE_BLOCK = 32


@dataclass(frozen=True, eq=False)
class PulseFilter:
    """It gives an output every `step` samples.

    `shaped_rms` is the output's rms for a loop in ordinary use, and `white_rms` for white noise of unit rms.
    """

    edge: float
    step: int
    smoothing: Samples
    taps: Samples
    shaped_rms: float
    white_rms: float

    @property
    def reach(self) -> int:
        return _SMOOTHING_ORDER * (self.step - 1) // 2 + _HALF_TAPS * self.step

    def centres(self, outputs: NDArray[np.int64]) -> NDArray[np.int64]:
        return self.reach + self.step * outputs

    def areas(self, rail: Samples, counts: Samples, threshold: float) -> Samples:
        """The output for the rail with its residue put back."""
        return correlate(_smooth_unfolded(rail, counts, 2 * threshold, self.smoothing, self.step), self.taps, 1)


@lru_cache(maxsize=64)
def pulse_filter(order: int, edge: float, step: int, noise: float = 0.0) -> PulseFilter:
    """The filter that is blind up to `edge` rad/sample, and works at one `step`-th of the converter's rate."""
    # Zeros round the length up to whole vectors of the processor.
    smoothing = b_spline(step, _SMOOTHING_ORDER)
    smoothing = np.pad(smoothing, (0, -len(smoothing) % 16))
    lags = np.arange(_HALF_TAPS + 1) * step

    def response(frequencies: Samples) -> Samples:
        droop = (np.sinc(frequencies * step / math.tau) / np.sinc(frequencies / math.tau)) ** _SMOOTHING_ORDER
        # Each column is zero at DC, so the count's level never matters.
        return (np.cos(np.outer(frequencies, lags[1:])) - 1) * droop[:, None]

    nodes, weights = np.polynomial.legendre.leggauss(32)
    band = response((nodes + 1) * edge / 2) * (_LARGEST_RMS * np.sqrt(weights / 2))[:, None]
    top = min(math.pi, 4 * math.pi / step)
    frequencies = (np.arange(512) + 0.5) * top / 512
    share = top / 512 / math.pi
    white = response(frequencies) * math.sqrt(share)
    shaped = white * (math.sqrt(STATE_POWER[order]) * (2 * np.sin(frequencies / 2)) ** order)[:, None]

    # Least output power for unit response to a pulse, solved through the factor, since its square is too ill-posed.
    pulse = white.sum(axis=0) * math.sqrt(share)
    factor = np.linalg.qr(np.vstack([band, shaped, noise * white])).R
    cosines = np.linalg.solve(factor, np.linalg.solve(factor.T, pulse))
    cosines /= pulse @ cosines
    taps = np.concatenate([cosines[::-1] / 2, [-cosines.sum()], cosines / 2])
    return PulseFilter(
        edge, step, smoothing, taps, float(np.linalg.norm(shaped @ cosines)), float(np.linalg.norm(white @ cosines))
    )


@dataclass(frozen=True)
class Check:
    """A short filter raises alarms, and a longer one, deaf to the loop's ringing, must confirm them.

    Several folds can be wrong together and leave an error too smooth for the short filter. So a `strict` check lets
    the long one raise alarms of its own, and where folds are dense a third, `deep`, listens down to the band's edge.
    A `lenient` check is for an envelope that strays beyond its band.
    """

    order: int
    threshold: float
    noise: float
    short: PulseFilter
    long: PulseFilter
    deep: PulseFilter
    lenient: bool
    strict: bool

    @property
    def reach(self) -> int:
        return self.short.reach

    @property
    def margin(self) -> int:
        """How far from the end all its filters that can raise an alarm still fit."""
        return max(self.short.reach, self.deep.reach, self.strict * self.long.reach)

    def alarms(self, rail: Samples, counts: Samples) -> NDArray[np.int64]:
        """The samples, at least `reach` from both ends, near which the unfolded rail is not what it should be."""
        return np.sort(np.concatenate([self._pulse_alarms(rail, counts), self._dense_alarms(rail, counts)]))

    def fails_grossly(self, rail: Samples, counts: Samples) -> bool:
        """Whether the short filter hears more than a ringing loop could cause."""
        areas = self.short.areas(rail, counts, self.threshold)
        return bool(np.any(np.abs(areas) > _GROSS_ALLOWANCE * self._tolerance(self.short)))

    def _dense_alarms(self, rail: Samples, counts: Samples) -> NDArray[np.int64]:
        deep = self.deep
        moves = np.abs(np.diff(np.rint(counts[:: deep.step])))
        dense = ndimage.uniform_filter1d(moves, _HALF_TAPS // 2) * DENSE_SPACING > deep.step
        if not dense.any():
            return np.empty(0, np.int64)
        loud = np.abs(deep.areas(rail, counts, self.threshold)) > _UNCONFIRMED_ALLOWANCE * self._tolerance(deep)
        positions = deep.centres(np.flatnonzero(loud))
        return positions[dense[positions // deep.step]]

    def _pulse_alarms(self, rail: Samples, counts: Samples) -> NDArray[np.int64]:
        short, long = self.short, self.long
        areas = np.abs(short.areas(rail, counts, self.threshold))
        unrest = self._unrest(areas)
        suspects = np.flatnonzero(areas > self._tolerance(short, unrest))
        if self.order == 1 and len(suspects):
            dithered = robust_rms(areas) > 1.3 * short.shaped_rms
            idle = _idle_tone_areas(rail, counts, short.centres(suspects), short.reach // 2, dithered)
            suspects = suspects[areas[suspects] > idle]
        if not (len(suspects) or self.strict):
            return suspects

        excess = self._long_excess(rail, counts, areas, unrest)
        nearest = np.rint((short.centres(suspects) - long.reach) / long.step).astype(int)
        # Where the long filter does not fit, the short one has the last word.
        fits = (nearest >= 0) & (nearest < len(excess))
        stands = areas[suspects] > self._tolerance(short)
        around = np.clip(nearest[fits, None] + _CONFIRMING_LAGS, 0, len(excess) - 1)
        stands[fits] = (excess[around] > 1).any(axis=1)
        sharp = short.centres(suspects[stands])
        smooth = long.centres(np.flatnonzero(self.strict & (excess > _UNCONFIRMED_ALLOWANCE)))
        # A fault that the short filter has placed rings in the long one much farther out.
        apart = np.searchsorted(sharp, smooth - long.reach) == np.searchsorted(sharp, smooth + long.reach)
        return np.concatenate([sharp, smooth[apart]])

    def _long_excess(self, rail: Samples, counts: Samples, short_areas: Samples, unrest: float) -> Samples:
        """The long filter's output over what is allowed there."""
        short, long = self.short, self.long
        areas, allowed = np.abs(long.areas(rail, counts, self.threshold)), self._tolerance(long, _LONG_UNREST * unrest)
        excess = areas / allowed
        loud = np.flatnonzero(excess > 1)
        # Even a calm loop rings now and then. Unlike a pulse, that is much louder in the short filter.
        around = (long.centres(loud)[:, None] - short.reach) // short.step + np.arange(-_HALF_TAPS, _HALF_TAPS)
        loudest = short_areas[np.minimum(around, len(short_areas) - 1)].max(axis=1)
        excess[loud] = areas[loud] / np.clip(_RINGING_SHARE * loudest, allowed, self._tolerance(long))
        return excess

    def _unrest(self, areas: Samples) -> float:
        """The loop's noise relative to the ordinary, from the short filter's quietest third, which a fault spares."""
        if self.order == 1 or len(areas) < 2 * _HALF_TAPS:
            return math.inf
        some = areas[:: 1 + len(areas) // 1000]
        return _RMS_PER_TERTILE * float(np.partition(some, len(some) // 3)[len(some) // 3]) / self.short.shaped_rms

    def _tolerance(self, pulses: PulseFilter, unrest: float = math.inf) -> float:
        """The largest area that is no fault. It is less for a calm second-order loop.

        That matters for a flipped bit, most of which the decoder can explain away by moving a fold.
        """
        pulse = min(2 * self.threshold, 2.0)
        usual = min(
            _PULSE_SHARE[self.order] * pulse, max(_CALM_SHARE * pulse, _DEVIATIONS * unrest * pulses.shaped_rms)
        )
        return max(usual, _DEVIATIONS * math.hypot(pulses.shaped_rms, self.noise * pulses.white_rms))


def make_check(tracker: Tracker, usual: Tracker, threshold: float) -> Check:
    """The check for what `tracker` finds. `usual` is the tracker that suits the band as it was given."""

    def pulses(tracker: Tracker, longer: int) -> PulseFilter:
        step = max(LEAST_STEP, int(0.3 / tracker.agility))
        return pulse_filter(tracker.order, tracker.edge, longer * step, tracker.noise)

    short, long, deep = pulses(tracker, 1), pulses(tracker, _LONGER), pulses(usual, _LONGER)
    lenient = tracker.agility > 1.5 * usual.agility
    # A first-order loop's idle tones can set the long filter off. That is worth it only for a tracker that counts on
    # a narrower band, since the short filter would miss its small mistakes.
    strict = not lenient and (tracker.order == 2 or tracker.edge < usual.edge)
    return Check(tracker.order, threshold, tracker.noise, short, long, deep, lenient, strict)


def robust_rms(values: Samples) -> float:
    """The rms of the Gaussian noise among some values of zero mean, whatever their outliers."""
    return 1.48 * float(np.median(np.abs(values)))


def _idle_tone_areas(
    rail: Samples, counts: Samples, positions: NDArray[np.int64], reach: int, dithered: bool
) -> Samples:
    """The largest pulse that a first-order loop makes by itself near each position.

    While y lingers near 0 or ±1, the state creeps and then jumps by 1 or 2, just as it would for a pulse. Near ±1
    that is where the folds are, so it is excused only if no noise has `dithered` the state.
    """
    around = np.clip(positions[:, None] + np.arange(-reach, reach + 1, _IDLE_BLOCK), 0, len(rail) - _IDLE_BLOCK)
    sums = np.concatenate([[0], np.cumsum(rail)])
    full_scale = np.abs(sums[around + _IDLE_BLOCK] - sums[around]).max(axis=1) > 0.95 * _IDLE_BLOCK
    return np.where(full_scale & (not dithered), 2.6, np.where(np.ptp(counts[around], axis=1) == 0, 1.45, 0.0))


@numba.njit(cache=True, fastmath=True)
def _smooth_unfolded(rail: NDArray, counts: NDArray, jump: float, taps: NDArray, step: int) -> NDArray:
    """`correlate` of rail + jump·counts, without the trip to memory that forming the sum would take."""
    output = np.empty(max(0, (len(rail) - len(taps)) // step + 1))
    for j in range(len(output)):
        total = 0.0
        for i in range(len(taps)):
            n = np.uint64(j * step + i)
            total += (rail[n] + jump * counts[n]) * taps[i]
        output[j] = total
    return output
