"""One converter's SNDR: the worst of three tones through the float model and a receiver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq.analysis.tone import measure_tone
from lsdq.recovery import recover
from lsdq.recovery.output import lowpass
from lsdq.threads import one_blas_thread
from lsdq_model import folder, ideal
from lsdq_model.circuit import count_overloads
from lsdq_model.faults import NO_FAULTS, Faults
from lsdq_model.receiver.chain import Receiver as Twin
from lsdq_model.receiver.settings import BLIND_THRESHOLDS, DECIMATIONS, FULL_SCALES, PASSBAND, ReceiverSettings

# As parts of the bandwidth. In 20 kHz they are the usual prime test frequencies, which share no period with a clock.
TONES = (997 / 20_000, 6007 / 20_000, 18_997 / 20_000)
# A record has about this many samples. At an oversampling of 256, its SNDR then scatters by 0.3 dB, or 0.4 if quick.
_LENGTH, _QUICK_LENGTH = 240_000, 120_000
_LEAST_PERIODS = 80  # of 1/bandwidth, which gives the low tone four cycles
_HEADROOM = 4  # of the gateware's words over the peak, for the offset that it is left with while it locks
# The stated limits of the gateware's fold decoder. Beyond them, a record passes only by luck.
_GATEWARE_ORDERS, _GATEWARE_SPACING, _GATEWARE_BAND = (2, 3), 24, 2e-3
_OUTPUT_OVERSAMPLING = 8  # of the recovered record; the low-pass has cut the noise well before it could alias


class Receiver(StrEnum):
    """What is added back to the bits. The last two need the simulation's knowledge of the folds."""

    BLIND = "blind calibration"
    GATEWARE = "gateware receiver"
    IDEAL_STEPS = "ideal steps"
    TRUE_RESIDUE = "true residue"

    @property
    def key(self) -> str:
        return self.replace(" ", "_")


@dataclass(frozen=True, kw_only=True)
class Point:
    """A converter and its input. `oversampling` is the clock over twice the bandwidth, and no `threshold` is no fold.

    The gateware receiver's registers are set for the `nominal` faults. With `strobes`, the folder tells it the folds.
    """

    order: int
    threshold: float | None
    oversampling: float
    peak: float
    hysteresis: float = 0.0
    faults: Faults = NO_FAULTS
    nominal: Faults = NO_FAULTS
    strobes: bool = False
    quick: bool = False

    @property
    def band(self) -> float:
        """The bandwidth, in cycles a sample."""
        return 0.5 / self.oversampling

    @property
    def length(self) -> int:
        return max(_QUICK_LENGTH if self.quick else _LENGTH, math.ceil(_LEAST_PERIODS / self.band))

    @property
    def closest_folds(self) -> float | None:
        """Samples between folds where the high tone is steepest, or None if it never folds."""
        if self.threshold is None or self.peak <= self.threshold + self.hysteresis:
            return None
        return 2 * self.threshold / (self.peak * math.tau * TONES[-1] * self.band)

    def faults_for(self, tone: int) -> Faults:
        """Each tone has a seed of its own, so that no answer rests on one draw of the rungs' errors."""
        return replace(self.faults, seed=(self.faults.seed + tone) % 2**32)


class Score(NamedTuple):
    """The SNDR of each of `TONES`, and how many of them overloaded the loop or were flagged by the receiver."""

    sndrs: tuple[float, ...]
    overloaded: int
    flagged: int

    @property
    def sndr(self) -> float:
        return min(self.sndrs)

    @property
    def trouble(self) -> str:
        return "overloaded" if self.overloaded else "flagged" if self.flagged else ""

    def meets(self, target: float) -> bool:
        return self.sndr >= target and not self.trouble


class Result(NamedTuple):
    point: Point
    scores: dict[Receiver, Score]

    @property
    def blind(self) -> Score:
        return self.scores[Receiver.BLIND]


@one_blas_thread()
def measure(point: Point, receivers: Sequence[Receiver] = (Receiver.BLIND, Receiver.TRUE_RESIDUE)) -> Result:
    """All `receivers` get the same bits. Their start and end are left out, where no filter has enough of them."""
    margin, overloaded = lowpass.reach(point.band), 0
    sndrs: dict[Receiver, list[float]] = {receiver: [] for receiver in receivers}
    flagged = dict.fromkeys(receivers, 0)
    for index, tone in enumerate(TONES):
        frequency = tone * point.band
        run = ideal.modulate(
            point.peak * np.sin(math.tau * frequency * np.arange(point.length + 2 * margin)),
            order=point.order,
            threshold=point.threshold,
            hysteresis=point.hysteresis,
            faults=point.faults_for(index),
        )
        overloaded += count_overloads(run.state, point.order) > 0
        for receiver in receivers:
            signal, doubted, step = _receive(receiver, point, run)
            kept = slice(margin // step, (margin + point.length) // step)
            found = measure_tone(signal[kept], frequency * step, point.band * step, highest=1)
            # An output that is stuck has no noise either, so a tone that has lost half its amplitude scores nothing.
            sndrs[receiver].append(found.sndr_db if found.power > point.peak**2 / 8 else min(found.sndr_db, 0.0))
            flagged[receiver] += bool(doubted[kept].any())
    return Result(point, {each: Score(tuple(sndrs[each]), overloaded, flagged[each]) for each in receivers})


def _receive(receiver: Receiver, point: Point, run: ideal.Modulation) -> tuple[NDArray, NDArray, int]:
    """The signal, which of its samples the receiver doubts, and the number of bits to each."""
    if receiver is Receiver.BLIND:
        return _recover(point, run.bits)
    if receiver is Receiver.GATEWARE:
        settings = gateware_settings(point)
        assert settings is not None
        pcm = Twin(settings).process(run.bits, np.diff(run.counts, prepend=0).astype(int) if point.strobes else None)
        return pcm.words[:, 0] * settings.level, pcm.status, settings.decimation
    residue = run.residue
    if receiver is Receiver.IDEAL_STEPS:
        residue = folder.respond(2 * (point.threshold or 0) * run.counts, Faults(delay=point.faults.delay))
    return run.bits + residue, np.zeros(len(residue), bool), 1


def _recover(point: Point, bits: NDArray) -> tuple[NDArray, NDArray, int]:
    step = max(int(point.oversampling / _OUTPUT_OVERSAMPLING), 1)
    recovery = recover(
        bits,
        order=point.order,
        threshold=point.threshold or 1.0,
        hysteresis=point.hysteresis,
        fold=point.threshold is not None,
        bandwidth=point.band,
        decimate=step,
    )
    doubted = np.zeros(len(recovery.signal), bool)
    for start, stop in recovery.unreliable:
        doubted[start // step : stop // step + 1] = True
    return recovery.signal, doubted, step


def gateware_settings(point: Point) -> ReceiverSettings | None:
    """With the lowest output rate that holds the band. None if none does, or if the receiver is not for this loop."""
    decimations = [decimation for decimation in DECIMATIONS if PASSBAND / decimation >= point.band]
    if not decimations or (point.threshold and not point.strobes and not _is_decodable(point)):
        return None
    return ReceiverSettings(
        folds="given" if point.strobes else "blind" if point.threshold else "none",
        decimation=decimations[-1],
        threshold=point.threshold or ReceiverSettings.threshold,
        hysteresis=point.hysteresis,
        settling=point.nominal.settling,
        delay=point.nominal.delay * point.strobes,
        full_scale=next((scale for scale in FULL_SCALES if scale >= _HEADROOM * point.peak), FULL_SCALES[-1]),
    )


def _is_decodable(point: Point) -> bool:
    least, most = BLIND_THRESHOLDS
    return (
        point.order in _GATEWARE_ORDERS
        and point.band <= _GATEWARE_BAND
        and (point.closest_folds or math.inf) >= _GATEWARE_SPACING
        and least <= (point.threshold or 0) <= most - point.hysteresis
    )
