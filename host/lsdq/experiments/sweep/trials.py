"""One measurement: a tone goes through the bit-exact model and blind recovery, and its SNDR is taken."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.experiments.parallel import Progress, parallel_map
from lsdq.experiments.sweep.sndr import measure_sndr
from lsdq.recovery import lowpass, recover
from lsdq_model import formats
from lsdq_model.fixed import Converter
from lsdq_model.lct import down_chirp, up_chirp
from lsdq_model.settings import Settings

THRESHOLD = Settings().threshold
BAND_BINS = 128
TONE_BIN = 23  # prime, so that no two samples of a record repeat, and low enough for five harmonics to be in band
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

    @property
    def fold_spacing(self) -> float | None:
        """Samples between folds where the tone is steepest, or None if it never folds."""
        if not self.fold or self.amplitude <= THRESHOLD:
            return None
        return 2 * THRESHOLD / (self.amplitude * math.tau * TONE_BIN / self.length)


@dataclass(frozen=True)
class Trial:
    sndr: float
    overloaded: bool
    flagged: bool
    astray: bool


@dataclass(frozen=True)
class Result:
    """A point's trials, one for each seed."""

    point: Point
    trials: Sequence[Trial]

    @property
    def sndr(self) -> float:
        return statistics.median(trial.sndr for trial in self.trials)

    @property
    def overloaded(self) -> int:
        """Trials in which the loop's state saturated."""
        return sum(trial.overloaded for trial in self.trials)

    @property
    def flagged(self) -> int:
        """Trials in which recovery marked a part of the record as unreliable."""
        return sum(trial.flagged for trial in self.trials)

    @property
    def wrong(self) -> int:
        """Trials in which nothing warned, and yet the result strays from the input by half a fold or more."""
        return sum(trial.astray and not (trial.overloaded or trial.flagged) for trial in self.trials)

    @property
    def trouble(self) -> str:
        """The first thing that went wrong in any trial, or nothing."""
        counts = {"overloaded": self.overloaded, "flagged": self.flagged, "wrong": self.wrong}
        return next((name for name, count in counts.items() if count), "")


def make_input(point: Point, seed: int, margin: int) -> NDArray[Any]:
    """The record, from n = 0, and `margin` more samples on either side. The seed sets the tone's phase."""
    indices = np.arange(-margin, point.length + margin)
    phase = math.tau * (indices * TONE_BIN % point.length / point.length + np.random.default_rng(seed).random())
    if not point.sweep:
        return point.amplitude * np.cos(phase)
    return down_chirp(point.amplitude * np.exp(1j * phase), point.chirp, first_index=-margin)


def convert(point: Point, signal: NDArray[Any], first_index: int) -> tuple[NDArray[np.int8], bool]:
    """Return the rows of bits, and whether the loop overloaded."""
    chirp = point.chirp if point.follows_chirp else 0.0
    converter = Converter(Settings(order=point.order, fold=point.fold, chirp=chirp, first_index=first_index))
    rails = formats.unpack_rails(converter.process(formats.quantise(signal)))
    return rails, converter.overloads > 0


def run_trial(job: tuple[Point, int]) -> Trial:
    """Recovery is not told the first fold count. That leaves an offset, which SNDR does not count."""
    point, seed = job
    decimate = max(point.oversampling // OUTPUT_OVERSAMPLING, 1)
    whole_step = decimate * formats.SAMPLES_PER_BYTE
    margin = math.ceil(lowpass.reach(point.bandwidth) / whole_step) * whole_step
    signal = make_input(point, seed, margin)
    rails, overloaded = convert(point, signal, first_index=-margin)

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
    records = recovery.signal[margin // decimate :][: point.length // decimate], signal[margin:-margin:decimate]
    envelope, truth = (up_chirp(record, point.chirp * decimate**2) if point.sweep else record for record in records)
    error = envelope - truth
    return Trial(
        sndr=measure_sndr(envelope, TONE_BIN, BAND_BINS),
        overloaded=overloaded,
        flagged=bool(recovery.unreliable),
        astray=bool(point.fold and max(np.ptp(error.real), np.ptp(error.imag)) >= THRESHOLD),
    )


def measure(
    points: Iterable[Point], seeds: Sequence[int], *, progress: Progress | None = None, workers: int | None = None
) -> dict[Point, Result]:
    """Run every point with every seed."""
    # The longest go first, so that no core is left to finish one alone.
    ordered = sorted(dict.fromkeys(points), key=lambda point: -point.length)
    jobs = [(point, seed) for point in ordered for seed in seeds]
    trials = iter(parallel_map(run_trial, jobs, stage="measuring", progress=progress, workers=workers))
    return {point: Result(point, [next(trials) for _ in seeds]) for point in ordered}
