"""A fixed bank of decoders, each a Kalman filter with a search, and how one is run over a stretch."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lsdq.recovery.decode import m_algorithm
from lsdq.recovery.decode.kalman import LEVEL_VARIANCE, PRECISION, KalmanFilter, optimal_bandwidth
from lsdq.recovery.decode.m_algorithm import Metric, Rule
from lsdq.recovery.limits import FULL_SWING, SMALL_THRESHOLD, WIDEST_EDGE, closest_folds
from lsdq.recovery.model import Folder, Folds, Rail
from lsdq.recovery.spans import Span


class Design(NamedTuple):
    band: float = 1.0  # the share of the band that the envelope is taken to fill
    speed: float = 1.0  # scales the filter's bandwidth
    floor: float = 1.0  # scales the least bandwidth
    survivors: int = 64
    depth: float = 100.0
    smoothing: float = 0.0  # if not 0, the rate of two low-pass poles that take a loop's ringing out of the metric
    slack: float = 0.0  # how far off the thresholds may be, as a part of λ
    noise: float = 0.0  # the least input noise to allow for
    lost_power: float = 300.0


QUICK = Design(survivors=24, depth=40.0)
# For an envelope that strays beyond its band.
AGILE = Design(speed=2.5, smoothing=0.4)
# For a folder that is known only roughly. A faster filter hardly notices a step that is a few per cent off. Of 72
# designs, those about this one misplaced fewest folds under fast tones.
TOLERANT = Design(speed=1.15, floor=1.5, survivors=24, depth=50.0, smoothing=0.4, slack=0.5, lost_power=1e5)
# For steps so uneven that the loop is near overload. It needs folds further apart.
LOOSE = Design(speed=2.0, survivors=24, depth=50.0, smoothing=0.2, slack=0.6, lost_power=1e5)
# For noise too faint to measure, on an envelope that lingers at a threshold.
HOVERING = Design(noise=0.012)
BANK = (
    QUICK,
    Design(smoothing=0.5),
    Design(band=0.5, smoothing=0.25),  # recordings seldom fill their band
    HOVERING,
    Design(speed=1.35),
    Design(speed=0.75, floor=0.3, depth=200.0, smoothing=0.1, lost_power=1e5),  # for a loop near overload
    AGILE,
)

# The filters expect an envelope of this rms, or of this rms slope if that is less. The bandwidth goes as its 7th root.
_USUAL_RMS, _USUAL_SLOPE = 8.0, 0.04
# By order, about where the shaped noise has fallen to a white rms of 0.001. Slower, a filter would be hurt by noise and
# faults too small to measure. Faster than the most, it could not tell a fold from the signal.
_LEAST_BANDWIDTH, _MOST_BANDWIDTH = {1: 0.006, 2: 0.032, 3: 0.04, 4: 0.04}, 0.2
# The float model's innovations, by order: the taps after the first of the filter that whitens them.
_WHITENING = {1: (0.1, 0.0), 2: (-0.72, 0.32), 3: (-0.63, 0.0), 4: (-0.74, 0.0)}
# The correlation of the predicted y's error from one sample to the next.
_ERROR_CORRELATION = 0.99
# After the envelope is lost, so many samples are skipped, and twice as many each time that it is soon lost again.
_FIRST_SKIP, _LONGEST_SKIP = 64, 4096


@dataclass(frozen=True)
class Decoder:
    filter: KalmanFilter
    metric: Metric
    folder: Folder
    design: Design

    def sweep(
        self, rail: Rail, known: Folds, start: int, count: int, *, backward: bool = False
    ) -> tuple[Folds, list[Span]]:
        """The folds from `start` on, and the spans in which the envelope was lost. After each, it is sought afresh.

        `known` are the folds before `start`, and `count` is the first sample's. `backward` says that time is reversed.
        """
        found, origin, skip = [Folds()], 0, _FIRST_SKIP
        lost: list[Span] = []
        while origin < len(rail):
            done, folds, _, _ = self._run(rail[origin:], known, start, count, backward)
            if origin + done == len(rail):
                return Folds.joined(*found, folds.between(start, done).shifted(origin)), lost
            # The envelope is lost some time before that shows.
            sound = max(start, done - self.filter.settling // 3)
            found.append(folds.between(start, sound).shifted(origin))
            skip = min(2 * skip, _LONGEST_SKIP) if done < 2 * self.filter.settling and lost else _FIRST_SKIP
            lost.append((origin + sound, min(len(rail), origin + done + skip)))
            origin, known, start, count = origin + done + skip, Folds(), 0, count + folds.net(sound)
        return Folds.joined(*found), lost

    def clearance(self, rail: Rail, folds: Folds, count: int) -> tuple[float, float]:
        """How far the first sample is from where a fold starts or lands, and the standard deviation of that."""
        folder, length = self.folder, min(len(rail), 2 * self.filter.settling)
        backward, last_count = folds.between(1, length).reversed(length), count + folds.net(length)
        _, _, level, deviation = self._run(rail[:length][::-1].copy(), backward, length, last_count, True)
        landing = folder.trip - 2 * folder.hysteresis
        return min(folder.trip - abs(level), abs(landing - abs(level))) - folder.slack, deviation

    def _run(self, rail: Rail, known: Folds, start: int, count: int, backward: bool) -> tuple[int, Folds, float, float]:
        folder = self.folder
        delay, slack = (
            -folder.delay if backward else folder.delay,
            max(folder.slack, self.design.slack * folder.threshold),
        )
        table = folder.levels, folder.centres, 2 * folder.threshold
        rule = Rule(folder.trip, folder.hysteresis, delay, slack, folder.noise, *table, backward)
        # Blind, a filter would take chatter for a noisy zero, so the one that expects it runs in on the threshold.
        lead = self.filter.settling if self.design.noise and not start else 0
        rail = np.concatenate([np.full(lead, folder.trip, np.float32), rail]) if lead else rail
        rows, given = np.empty((len(rail), 2), np.int64), len(known.at)
        rows[:given, 0], rows[:given, 1] = known
        job = m_algorithm.new_job(rail, self.filter.tables, rule, self.metric)
        done, filled, level, deviation = m_algorithm.decode(job, rows, given, start + lead, count - folder.first_count)
        return done - lead, Folds(rows[:filled, 0] - lead, rows[:filled, 1].copy()), level, deviation


def decoder(design: Design, order: int, edge: float, folder: Folder) -> Decoder:
    folder = replace(folder, noise=design.noise) if design.noise > folder.noise else folder
    if design is TOLERANT and folder.threshold < SMALL_THRESHOLD:
        # A fast filter would lose so small a step in the noise, and the step's errors are small too.
        design = QUICK._replace(speed=1.5, slack=design.slack / 2)
    if not folder.settles_at_once:
        # The equaliser raises the loop's noise at high frequencies.
        design = design._replace(smoothing=design.smoothing or 0.4, lost_power=30 * design.lost_power)
    if folder.unclocked:
        # A slow filter would make up for the part of a sample with folds back and forth.
        design = design._replace(speed=max(design.speed, 1.5), smoothing=design.smoothing or TOLERANT.smoothing)
    full_swing = order == 1 and folder.trip > FULL_SWING
    parts = _parts(design, order, min(edge, WIDEST_EDGE[order]), folder.noise, 2 * folder.threshold, full_swing)
    return Decoder(*parts, folder, design)


@lru_cache(maxsize=64)
def _parts(
    design: Design, order: int, edge: float, noise: float, height: float, full_swing: bool
) -> tuple[KalmanFilter, Metric]:
    """The weights were chosen by counting wrong folds on the kinds of record in `benchmarks/recovery_accuracy.py`."""
    band, least = design.band * edge, design.floor * _LEAST_BANDWIDTH[order] / (2 if noise else 1)
    # A small step needs a slower filter to be placed, and has smaller faults.
    least *= min(1.0, height / (4 * SMALL_THRESHOLD))
    optimal = optimal_bandwidth(order, band, min(_USUAL_RMS, _USUAL_SLOPE / band), noise)
    kalman = KalmanFilter(order, band, min(max(design.speed * max(optimal, least), 1.3 * band), _MOST_BANDWIDTH), noise)
    settled = kalman.tables.schedule[-1]
    # How alike the comparator's inputs are about the prediction at two samples, and so how often they change sides.
    correlation = float(_ERROR_CORRELATION * settled[LEVEL_VARIANCE] / (settled[LEVEL_VARIANCE] + noise**2))
    flips = math.acos(correlation) / math.pi

    # The loop's state has heavy tails where it rings. Only chatter, which leaves much else open, needs its full weight.
    gain, dead_zone = 1.7 - 0.95 * correlation if order > 1 else 1.0, 0.0
    biquad = (gain, *(gain * tap for tap in _WHITENING[order]), 0.0, 0.0)
    if full_swing:
        # There the state is a slow sawtooth, which invented folds would cancel if that paid. Noise breaks it up.
        gain, rate, free = (2.0, 1.0, 0.9) if noise else (2.5, design.smoothing or 0.25, 0.6)
        biquad, dead_zone = _low_pass(rate, gain), free * gain
    elif design.smoothing or (order > 2 and not noise):
        # Higher orders have a hump of noise around 0.2 rad/sample, and a first-order loop does not ring.
        biquad = _low_pass((design.smoothing or 0.3) ** (0.3 if order == 1 else 1), 1.0)
    # The matched filter needs nine deviations between a fold and its neighbour.
    distinction = height**2 * settled[PRECISION] * np.sum(np.diff(kalman.tables.fold[:, -1], prepend=0) ** 2)
    lazy = bool(design == QUICK and distinction > 81 and not (noise or full_swing))
    # The filter's slope overshoots, so it is let go well past the limit.
    steepest = height / max(1.4, 0.6 * closest_folds(order, edge / math.tau, 2 * noise / height))
    weights = 1 - 0.65 * correlation, max(1.0 if full_swing else 0.3, 2 * math.log((1 - flips) / flips))
    return kalman, Metric(
        design.survivors, design.depth, biquad, dead_zone, *weights, design.lost_power, steepest, lazy
    )


def _low_pass(rate: float, gain: float) -> tuple[float, ...]:
    return gain * rate**2, 0.0, 0.0, 2 * (1 - rate), -((1 - rate) ** 2)
