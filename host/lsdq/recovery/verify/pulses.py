"""The test: with the right folds put back, nothing is left between the band and the rising noise.

A fold that is missed, invented or misplaced leaves a step or a pulse there, and so does a damaged bit. `glrt` listens
for those at three scales. The *short* and the *long* one must agree: a loop that rings is heard only at the short one,
and signal beyond the band only at the long one. Among dense folds, several can be wrong together and leave an error too
smooth for either, so there the *sharp* one listens right down to the bandwidth.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from lsdq.recovery import spans
from lsdq.recovery.decode.bank import QUICK, decoder
from lsdq.recovery.limits import FULL_SWING, WIDEST_EDGE, closest_folds
from lsdq.recovery.linear.reduce import Reduction
from lsdq.recovery.linear.whitening import Prior, rounded
from lsdq.recovery.model import UNCLOCKED_JITTER, Folder, Folds, Integers, Rail, Samples
from lsdq.recovery.spans import Span
from lsdq.recovery.verify.causes import look_random
from lsdq.recovery.verify.glrt import DEVIATIONS, Residue, Scale

# An alarm also needs this part of a fold's area, by order. A first-order loop's idle tones come near the whole.
_FOLD_SHARE = {1: 0.65, 2: 0.4, 3: 0.4, 4: 0.4}
# Away from folds its state creeps and then jumps, as if by a pulse: of area 1 near y = 0, and 2 near full scale.
_IDLE_PULSE, _FULL_SWING_IDLE_PULSE = 1.45, 2.6
# Between a fold that is one sample off and a flipped bit.
_LARGEST_SLIP = 1.6
# In λ, on the records of `recovery_trust.py`: a step missed in a wide band reads over 4, and the slips of chatter 3.
_SMOOTH_STEP = 3.3
# The windows, in reduced samples. The sharp one is 16/bandwidth long, and hears down to 1.5 times the bandwidth.
_WINDOW, _SHARP_WINDOW = 64, 160
# The estimators are blind to an envelope of this rms, or of this rms slope if that is less.
_LARGEST_RMS, _LARGEST_SLOPE = 64.0, 0.5
# The short and the sharp scale allow for this much white noise, which is too faint to measure. It also keeps them
# from hearing a step that is a little off.
_LEAST_NOISE = 0.005
# Folds are dense where three in a row are this close on average, by order: then one wrong fold can hide another.
_DENSE_RUN, _DENSE_SPACING = 3, {1: 40, 2: 24, 3: 32, 4: 32}
# White noise is read from so many samples, in so short a window. Of its power averaged over so many windows, a tenth
# of the values fall below 0.62 of the mean, and of single ones half below 0.455.
_NOISE_LENGTH, _NOISE_WINDOW, _POWER_WINDOW, _DECILE, _MEDIAN = 1 << 16, 20, 32, 0.62, 0.455
# Chatter is checked from this many returns a sample. Real chatter has this share of its power once in 1e5 windows.
_CHATTER_RATE, _TOO_EVEN = 0.12, 0.15
# The mean of some twenty bits, which a healthy loop keeps under this.
_FULL_SCALE = 0.93
# A hiss above the band is Gaussian, and stays under this many times its median size.
_STANDS_OUT = 10


class PulseTest:
    """Tests unfoldings of one stretch of a rail. `at_an_end` says that the record starts or ends there."""

    def __init__(self, rail: Rail, order: int, edge: float, *, at_an_end: bool, slower: int = 1) -> None:
        self._order, self._length, self._at_an_end = order, len(rail), at_an_end
        self._middle = (len(rail) - _NOISE_LENGTH) // 2, (len(rail) + _NOISE_LENGTH) // 2
        self._edge = edge = min(edge, WIDEST_EDGE[order])
        # Half a radian at the decoder's bandwidth, above which the decoder has had its own look.
        bandwidth = decoder(QUICK, order, edge, Folder.ideal(1.0, 0.0)).filter.bandwidth
        step, rms = slower * min(max(int(0.5 / bandwidth), 6), 16), min(_LARGEST_RMS, _LARGEST_SLOPE / edge)
        self.short = Scale(rail, Prior(Reduction(order, step), edge, rms, _LEAST_NOISE), _WINDOW)
        self.long = Scale(rail, Prior(Reduction(order, 3 * step), edge, rms), _WINDOW)
        sharp = Reduction(order, min(round(math.tau / edge / 10), 256))
        self.cycle = 10 * sharp.step
        self.sharp = Scale(rail, Prior(sharp, edge, rms, _LEAST_NOISE), _SHARP_WINDOW)
        # How far a failure reaches beyond its alarms, and how far dense folds are from the turning point before them.
        self.margin, self.reach_of_dense = 3 * step, min(int(1.2 / edge), 2000) + 3 * step
        # For two cycles beside a gap the sharp scale is deaf.
        self.deaf_reach = max(2 * self.cycle, self.reach_of_dense)

    def failures(self, residue: Residue, span: Span, gaps: list[Span]) -> list[Span]:
        """Where, within `span`, these folds can't be right. `gaps` are the spans already known to be wrong."""
        failures = self._around(np.concatenate([self._pulses(residue, span), self._false_chatter(residue, span)]))
        failures += self.too_dense(residue, span)
        for suspects, least, deviations in self._hiding_places(residue, span):
            # The sharp scale rings far from a fault, so it reads each stretch between the faults alone.
            # Even so it places a smooth error only to within a cycle.
            near, cycle = spans.merged(spans.widened(each, self.cycle) for each in suspects), self.cycle
            for run in spans.complement(failures + gaps, 0, self._length):
                for part in spans.clipped([run], near[0][0], near[-1][1]):
                    sharp = self.sharp.read(residue, part, run)
                    alarms = sharp.at[sharp.above(least, deviations)]
                    failures = failures + spans.around(alarms[spans.contain(near, alarms)], cycle, cycle, cycle)
        return spans.clipped(spans.merged(failures), *span)

    def misplaced(self, residue: Residue, span: Span) -> Integers | None:
        """The folds that explain a failure, by being a little off in time or height. None if it is more than that."""
        folds, folder, least = residue.folds, residue.folder, self._least_area(residue.folder)
        vicinity = spans.widened(span, 2 * self.reach_of_dense)
        short, long = self.short.read(residue, span), self.long.read(residue, span)
        if not len(short.at) or len(self._false_chatter(residue, span)) or self.too_dense(residue, span):
            return None
        peak, sharp = short.areas.max(), self.sharp.read(residue, spans.widened(span, self.sharp.step))
        # A step reads loudest some way to either side.
        beside = self.sharp.read(residue, spans.widened(span, self.cycle // 2))
        if any(len(beside.above(*limits)) for _, *limits in self._hiding_places(residue, vicinity)):
            return None
        # A pulse reads the same at all scales, and a loop that rings much less at the slower ones.
        quiet = [len(each.at) and np.all(each.areas + 2 * each.deviations < least) for each in (long, sharp)]
        # Only two folds together can be off by less than a whole slip.
        alone = self._order > 1 and folder.is_plain and len(folds.between(*span).at) == 1
        loudest = long.areas.max(initial=0)
        if peak < least or any(quiet) or (alone and 0 < loudest < folder.threshold):
            return folds.at[:0]
        # A fold that is off in time peaks at its own sample, and one that is off in height some way from it.
        steps_to_fold = _distance(short.at[[np.argmax(short.areas)]], folds.at)[0] / self.short.step
        # A fold that overshoots can make the loop ring, which the short scale hears as far more than a slip.
        rings = not folder.settles_at_once and steps_to_fold <= 2
        small = not len((long if rings else short).above(max(_LARGEST_SLIP, 2.7 * folder.threshold)))
        idle = self._order == 1 and not len(short.above(_idle_pulse(folder)))
        if not (idle or (small and steps_to_fold <= (8 if loudest < self._harmless_area(folder) else 1.5))):
            return None
        return folds.at[_distance(folds.at, short.at[short.areas > peak / 2]) <= 1.5 * self.short.step]

    def noise(self, residue: Residue) -> float:
        """The rms of the white noise.

        The long scale tells it best from the shaped noise, but counts wrong folds as noise too. So it is believed only
        up to what the quietest places show, which are those where the folds are right.
        """
        long, shaped = self.long.white_powers(self.long.values(residue, self._middle)[1], _WINDOW)
        if not len(long):
            return 0.0
        at, values = self.short.values(residue, self._middle)
        short = self.short.white_powers(values, _NOISE_WINDOW)[0]
        clear = short[_distance(at, residue.folds.at) > self.short.step * _NOISE_WINDOW / 4]
        # Flipped bits raise the mean power everywhere, but not the median; and chatter's errors stay near its folds.
        typical = np.median(clear if len(clear) > _SHARP_WINDOW else short) / _MEDIAN
        quiet = float(min(np.quantile(_smoothed(short), 0.1) / _DECILE, typical))
        return math.sqrt(max(0.0, min(float(np.median(long)) / _MEDIAN - 1.5 * shaped, quiet)))

    def dense(self, folds: Folds) -> list[Span]:
        return _crowded(folds, _DENSE_RUN, _DENSE_SPACING[self._order])

    def too_dense(self, residue: Residue, span: Span) -> list[Span]:
        closest = closest_folds(self._order, self._edge / math.tau, residue.folder.noise / residue.folder.threshold)
        return _crowded(residue.folds.between(*span), _DENSE_RUN, closest)

    def chattering(self, folds: Folds) -> list[Span]:
        return _chatter(folds, 3 * self.long.step)[1]

    def _hiding_places(self, residue: Residue, span: Span) -> list[tuple[list[Span], float, float]]:
        """Where a smooth error can hide, each with the area and the deviations at which the sharp scale hears one."""
        folder, folds, least = residue.folder, residue.folds.between(*span), self._least_area(residue.folder)
        if folder.is_strongly_noisy:
            # A pass through zero can be taken for a crossing.
            places = [(self.dense(folds), least, 2 * DEVIATIONS), ([span], least, 3 * DEVIATIONS)]
        else:
            # Chatter can stand in for folds that were missed. Real chatter leaves small errors too.
            chatter = self.chattering(folds), 2 * self._harmless_area(folder), 3 * DEVIATIONS
            places = [(self.dense(folds), least, DEVIATIONS), chatter]
        # In a wide band, mild noise can hide a whole crossing. In first order, so can a noise too faint to measure.
        if self._edge > WIDEST_EDGE[self._order] / 2 and len(residue.folds.at) and (folder.noise or self._order == 1):
            places.append(([span], _SMOOTH_STEP * folder.threshold, DEVIATIONS))
        return [place for place in places if place[0]]

    def _pulses(self, residue: Residue, span: Span) -> Integers:
        """The samples at which both the short and the long scale hear a pulse. A false alarm costs only a retry."""
        folder, least, deviations = residue.folder, self._least_area(residue.folder), DEVIATIONS
        if folder.noise:
            # Not even that is worth a slip that the noise hides.
            least = max(least, min(self._harmless_area(folder), _LARGEST_SLIP))
        elif self._order == 1:
            # Its noise is mostly less than its model's, under which a slip would be just six deviations.
            least, deviations = folder.threshold, deviations / 2
        elif folder.is_plain and len(residue.folds.at):
            # Two folds that slip in opposite ways leave less than one.
            least /= 2
        long, deaf = self.long.read(residue, span), 3 * self.long.step
        # Two slips can all but cancel here, since this scale hears little more than one frequency.
        heard = long.at[
            long.above(least if folder.noise or self._order == 1 else self._least_area(folder) / 3, deviations)
        ]
        alarms = [heard[:0]]
        for part in spans.clipped(spans.around(heard, _WINDOW * self.short.step, deaf, deaf), *span):
            short = self.short.read(residue, part)
            found = short.at[short.above(least, deviations)]
            if self._order == 1:
                at_fold = found[_distance(found, residue.folds.at) <= self.margin]
                found = np.union1d(at_fold, short.at[short.above(_idle_pulse(folder))])
            alarms.append(found[_distance(found, heard) <= 2 * self.long.step])
        # At the record's ends the long scale is deaf, and the short one has the last word if it is sure.
        for part in spans.clipped([(0, deaf), (self._length - deaf, self._length)] * self._at_an_end, *span):
            short = self.short.read(residue, part)
            alarms.append(short.at[short.above(3 * self._least_area(folder), 3 * DEVIATIONS)])
        return np.sort(np.concatenate(alarms))

    def _false_chatter(self, residue: Residue, span: Span) -> Integers:
        """Where the count goes back and forth too evenly for noise.

        A decoder can sit on a threshold and cancel any bits that way, which leaves nothing for the pulse test to hear.
        """
        folder, width = residue.folder, _POWER_WINDOW * self.short.step
        returns, crowded = _chatter(residue.folds.between(*spans.widened(span, width)), width)
        alarms = [returns[:0]]
        # One long reading is quicker than many short ones.
        for part in spans.merged(crowded, _NOISE_LENGTH):
            at, values = self.short.values(residue, part, rail=False)
            powers = _smoothed(self.short.white_powers(values, _NOISE_WINDOW)[0])
            kept = np.flatnonzero(spans.contain(crowded, at[: len(powers)]))
            at, powers = at[kept], powers[kept]
            rates = (returns.searchsorted(at + width // 2) - returns.searchsorted(at - width // 2)) / width
            # Independent draws that change at this rate have half of it for their variance. In first order, random
            # bits or dense folds can have as much, so there chatter needs a noise that has been measured.
            false = powers < _TOO_EVEN * rates / 2 * (2 * folder.threshold) ** 2
            false |= self._order == 1 and not folder.noise
            alarms.append(at[false & (rates > _CHATTER_RATE) & spans.contain([span], at)])
        return np.concatenate(alarms)

    def _least_area(self, folder: Folder) -> float:
        return (_FOLD_SHARE[self._order] + 2 * UNCLOCKED_JITTER * folder.unclocked) * min(2 * folder.threshold, 2.0)

    def _harmless_area(self, folder: Folder) -> float:
        """A pulse leaves its area times the band's width in the result."""
        return harmless_error(folder.threshold, folder.noise, self._edge) * math.pi / self._edge

    def _around(self, alarms: Integers) -> list[Span]:
        return spans.around(np.sort(alarms), 4 * self.long.step, self.margin, self.margin)


def overloads(rail: Rail, start: int, order: int, edge: float) -> list[Span]:
    """Where, from `start` on, the bits of a converter without the fold are no good."""
    # With no fold to place, slower scales do; and a λ of 1 puts the least area at nearly half a flipped bit.
    test, span = PulseTest(rail, order, edge, at_an_end=False, slower=2), (start, len(rail))
    residue = Residue(Folds(), np.empty(0), Folder.ideal(1.0, 0.0))
    if not test.failures(residue, span, []):
        return []
    # Input noise is no overload. Unlike one, it shows in the quietest places too, and is never very large.
    noisy = replace(residue.folder, noise=rounded(min(test.noise(residue), 0.25), math.sqrt(2)))
    residue, found = replace(residue, folder=noisy), []
    widest = PulseTest(rail, order, WIDEST_EDGE[order], at_an_end=False)
    for failure in test.failures(residue, span, []):
        # What is heard may be only signal beyond the band. An overload holds the bits at full scale, a flipped bit is
        # a lone pulse even in the widest band, and random bits do not alternate as a loop's do.
        near = spans.clipped([spans.widened(failure, test.margin)], 0, len(rail))[0]
        level = np.abs(widest.short.values(residue, near)[1]).max(initial=0)
        peak = min(scale.read(residue, failure).areas.max(initial=0) for scale in (test.short, widest.long))
        flipped = failure[1] - failure[0] < 8 * test.margin and peak > _LARGEST_SLIP
        if flipped:
            around = widest.long.read(residue, spans.widened(failure, 16 * test.margin)).areas
            flipped = peak > _STANDS_OUT * np.median(around)
        if level > _FULL_SCALE or flipped or look_random(rail[slice(*near)]):
            found.append(failure)
    return found


def harmless_error(threshold: float, noise: float, edge: float) -> float:
    """Half a per cent of λ does no harm, nor do ten deviations of the white noise in a band with that `edge`."""
    return max(threshold / 200, 10 * noise * math.sqrt(edge / math.pi))


def _smoothed(powers: Samples) -> Samples:
    return ndimage.uniform_filter1d(powers, _POWER_WINDOW, mode="mirror")


def _crowded(folds: Folds, run: int, spacing: float) -> list[Span]:
    """Where the count moves by `run` in under so many times the `spacing`. Chatter does not move it."""
    counts, length = np.cumsum(folds.step), math.ceil(run * spacing) - 1
    later = folds.at.searchsorted(folds.at + length) - 1
    return spans.around(folds.at[np.abs(counts[later] - counts) >= run], length, 0, length)


def _chatter(folds: Folds, width: int) -> tuple[Integers, list[Span]]:
    """The samples at which the count turns back, and the spans around those that come thickly over that `width`."""
    returns, fewest = folds.at[1:][folds.step[1:] * folds.step[:-1] < 0], int(_CHATTER_RATE * width)
    crowded = returns[:-fewest][returns[fewest:] - returns[:-fewest] < width]
    return returns, spans.around(crowded, 2 * width, width, 2 * width)


def _idle_pulse(folder: Folder) -> float:
    return _FULL_SWING_IDLE_PULSE if folder.trip > FULL_SWING else _IDLE_PULSE


def _distance(points: Integers, others: Integers) -> Samples:
    """From each point to the nearest of the others, which are in order."""
    bounded = np.concatenate([[-np.inf], others, [np.inf]])
    after = bounded.searchsorted(points)
    return np.minimum(points - bounded[after - 1], bounded[after] - points)
