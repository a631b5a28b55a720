"""One measurement: a tone goes through the bit-exact model and blind recovery, and its SNDR is taken."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.experiments.parallel import parallel_map
from lsdq.experiments.sweep.sndr import measure_sndr
from lsdq.recovery import lowpass, recover
from lsdq.reporting import Progress
from lsdq_model import formats
from lsdq_model.fixed.converter import Converter, Core
from lsdq_model.fixed.upchirp import upchirp
from lsdq_model.lct import down_chirp, up_chirp
from lsdq_model.settings import Settings

THRESHOLD = Settings().threshold
RAILS = np.array([1, 1j])
BAND_BINS = 128
TONE_BIN = 23  # odd, so that no two samples repeat, and low enough for five harmonics to be in band
TOLERATED_LOSS = 6.0  # dB
OUTPUT_OVERSAMPLING = 8  # of the recovered record; the low-pass has cut the noise well before it could alias


@dataclass(frozen=True, kw_only=True)
class Point:
    """What is measured: the converter, and its input.

    `oversampling` is the sample rate over twice the band's edge. `amplitude` is the tone's peak on a rail, in
    quantiser levels. With `sweep`, the tone is complex and rides on a chirp that moves it by that many cycles/sample
    over the record; `follows_chirp` says whether the loop is told of that chirp, or is a plain ΣΔ.
    """

    order: int
    fold: bool
    oversampling: int
    amplitude: float
    sweep: float = 0.0
    follows_chirp: bool = True

    @property
    def level(self) -> float:
        """The amplitude in dB over one quantiser level, which is full scale without the fold."""
        return 20 * math.log10(self.amplitude)

    @property
    def bandwidth(self) -> float:
        return 0.5 / self.oversampling

    @property
    def length(self) -> int:
        """Converter samples in the measured record."""
        return 2 * self.oversampling * BAND_BINS

    @property
    def chirp(self) -> float:
        """α, as the registers round it."""
        return Settings(chirp=-math.pi * self.sweep / self.length).chirp

    def settings(self, first_index: int) -> Settings:
        chirp = self.chirp if self.follows_chirp else 0.0
        return Settings(order=self.order, fold=self.fold, chirp=chirp, first_index=first_index)

    @property
    def fold_spacing(self) -> float | None:
        """Samples between folds where the tone is steepest, or None if it never folds."""
        if not self.fold or self.amplitude <= THRESHOLD:
            return None
        return 2 * THRESHOLD / (self.amplitude * math.tau * TONE_BIN / self.length)


@dataclass(frozen=True)
class Trial:
    """`known_folds_sndr` is what the same bits give with the true residue: the best that any recovery could do."""

    sndr: float
    known_folds_sndr: float
    overloaded: bool
    flagged: bool

    @property
    def is_degraded(self) -> bool:
        """Nothing warned, and yet recovery lost much of a tone that the bits hold."""
        return not (self.overloaded or self.flagged) and max(self.sndr, 0) < self.known_folds_sndr - TOLERATED_LOSS


@dataclass(frozen=True)
class Result:
    """A point's trials, one for each seed."""

    point: Point
    trials: Sequence[Trial]

    @property
    def sndr(self) -> float:
        return statistics.median(trial.sndr for trial in self.trials)

    @property
    def known_folds_sndr(self) -> float:
        return statistics.median(trial.known_folds_sndr for trial in self.trials)

    @property
    def overloaded(self) -> int:
        """Trials in which the loop's state saturated."""
        return sum(trial.overloaded for trial in self.trials)

    @property
    def flagged(self) -> int:
        """Trials in which recovery marked a part of the record as unreliable."""
        return sum(trial.flagged for trial in self.trials)

    @property
    def degraded(self) -> int:
        return sum(trial.is_degraded for trial in self.trials)

    @property
    def trouble(self) -> str:
        """The first thing that went wrong in any trial, or nothing."""
        counts = {"overloaded": self.overloaded, "flagged": self.flagged, "degraded": self.degraded}
        return next((name for name, count in counts.items() if count), "")


def make_input(point: Point, seed: int, margin: int) -> NDArray[Any]:
    """The record, from n = 0, and `margin` more samples on either side. The seed sets the tone's phase."""
    indices = np.arange(-margin, point.length + margin)
    phase = math.tau * (indices * TONE_BIN % point.length / point.length + np.random.default_rng(seed).random())
    if not point.sweep:
        return point.amplitude * np.cos(phase)
    return down_chirp(point.amplitude * np.exp(1j * phase), point.chirp, first_index=-margin)


def convert(settings: Settings, words: NDArray[np.int32]) -> tuple[NDArray[np.int8], bool]:
    """Return the rows of bits, and whether the loop overloaded."""
    converter = Converter(settings)
    return formats.unpack_rails(converter.process(words)), converter.overloads > 0


def run_trial(job: tuple[Point, int]) -> Trial:
    point, seed = job
    most = max(point.oversampling // OUTPUT_OVERSAMPLING, 1)
    # The decimation must divide the record, or the tone no longer falls on a bin.
    decimate = max(n for n in range(1, most + 1) if point.length % n == 0)
    whole_step = decimate * formats.SAMPLES_PER_BYTE
    margin = math.ceil(lowpass.reach(point.bandwidth) / whole_step) * whole_step
    settings, words = point.settings(-margin), formats.quantise(make_input(point, seed, margin))
    rails, overloaded = convert(settings, words)

    # Recovery is not told the first fold count. That leaves an offset, which SNDR does not count.
    # A plain ΣΔ's bits get the same receiver, which follows the chirp, so that only the loops differ.
    recovery = recover(
        rails if point.sweep else rails[:, 0],
        order=point.order,
        threshold=THRESHOLD,
        chirp=point.chirp,
        bandwidth=point.bandwidth,
        decimate=decimate,
        fold=point.fold,
        first_index=-margin,
    )
    record = recovery.signal[margin // decimate :][: point.length // decimate]
    envelope = up_chirp(record, point.chirp * decimate**2) if point.sweep else record
    bits, residue = rails[margin:-margin], 2 * THRESHOLD * _true_counts(settings, words)[margin:-margin]
    total = up_chirp(bits @ RAILS, point.chirp) + residue @ RAILS if point.sweep else bits[:, 0] + residue[:, 0]
    return Trial(
        sndr=measure_sndr(envelope, TONE_BIN, BAND_BINS),
        known_folds_sndr=measure_sndr(total, TONE_BIN, BAND_BINS),
        overloaded=overloaded,
        flagged=bool(recovery.unreliable),
    )


def _true_counts(settings: Settings, words: NDArray[np.int32]) -> NDArray[np.int32]:
    """The comparator's fold count on each rail. Only the judging of a trial sees this."""
    core = Core(settings.words())
    return core.fold.compare(upchirp(words, core.chirp.take(len(words))))[1]


def measure(
    points: Iterable[Point], seeds: Sequence[int], *, progress: Progress | None = None, workers: int | None = None
) -> dict[Point, Result]:
    """Run every point with every seed."""
    # The longest go first, so that no core is left to finish one alone.
    ordered = sorted(dict.fromkeys(points), key=lambda point: -point.length)
    jobs = [(point, seed) for point in ordered for seed in seeds]
    trials = iter(parallel_map(run_trial, jobs, stage="measuring", progress=progress, workers=workers))
    return {point: Result(point, [next(trials) for _ in seeds]) for point in ordered}
