"""What the spectrum of a run of coarse samples says of their noise, and so of the result's error.

Above the band, the spectrum is fitted as shaped noise alone, or with white noise, or with noise that falls as 1/f², as
it does when each fold has a random height. Where the signal leaves part of the band empty, the white noise is read
there. What the low-pass lets through of all that is the error.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import fft

from lsdq.recovery.model import STATE_GAIN, Samples
from lsdq.recovery.output.lowpass import Lowpass
from lsdq.recovery.result import Source

# A Kaiser window with sidelobes 170 dB down; the bins that its main lobe reaches, and those with 99 % of its power.
_KAISER_BETA, _MAIN_LOBE, _CORE = 22.0, 7.1, 3
_SEGMENT_LENGTHS, _MOST_SEGMENTS = (256, 1024), 9
# In units of the bandwidth. A capture's taper spreads the band by up to 1.35.
_LOWEST_BAND = 1.45
_BANDS = 8
# A loop may put all its noise into one idle tone, which fills 2.7 bins on each side of zero.
_IDLE_TONE = 1 / 2.7
_SHARES = np.geomspace(1.3, 0.01, 24)
# The log-likelihood that white noise must gain, and then 1/f² noise. Chance gives these once in 100 and 30,000 runs.
_EVIDENCE = 3.0, 8.0
# White noise is reported from this many times the shaped noise just above the band. A loop's own can stray up to that.
_DISTINCT = 3.0
# What the band cuts off must have this share of its power, this power, and somewhere this share of its density.
_LOST_SHARE, _LOST_POWER, _LOST_DENSITY = 0.003, 1e-4, 0.05
# Under a signal that fills the band, white noise several times the loop's own can hide. The error is raised this much.
_HIDDEN = 2.0
# Signal above the band is there to be removed. It counts as an error once it makes up this share of the result.
_LEAKED_SHARE = 0.1


@dataclass(frozen=True)
class Residual:
    """
    Attributes:
        variances: Of the errors that the noise and the low-pass leave.
        noise: The rms of the white noise.
        wander: The variance that random heights add in each converter sample.
        leaked: The power that the low-pass lets through from above the band, beyond its harmless share.
        exceeds_band: Whether a good part of the envelope lies beyond the band.
    """

    variances: dict[Source, float]
    noise: float
    wander: float
    leaked: float
    exceeds_band: bool


@dataclass
class ErrorBudget:
    """Sums over the trusted coarse samples of one rail. `wandered` is the variance that random heights have left."""

    samples: int = 0
    noise_power: float = 0.0
    wandered: float = 0.0
    _leaked: float = 0.0
    _sums: defaultdict[Source, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, samples: int, residual: Residual, others: dict[Source, float], wandered: float) -> None:
        for source, variance in (residual.variances | others | {Source.SCATTER: self.wandered + wandered / 2}).items():
            self._sums[source] += samples * variance
        self.noise_power += samples * residual.noise**2
        self._leaked += samples * residual.leaked
        self.wandered += wandered
        self.samples += samples

    def variance(self, source: Source) -> float:
        return 0.0 if source is Source.BAND and self._leaked <= 0 else self._sums[source] / max(1, self.samples)


@dataclass(frozen=True)
class _Bins:
    """For each bin of a segment's periodogram."""

    window: Samples
    shaped: Samples
    white: Samples
    radians: Samples
    passed: Samples
    gain: Samples
    edge: float
    inside: int
    bands: list[int]


@lru_cache(maxsize=16)
def _bins(lowpass: Lowpass, length: int) -> _Bins:
    reduction, frequencies = lowpass.reduction, fft.rfftfreq(length)
    window, edge = np.kaiser(length, _KAISER_BETA), lowpass.bandwidth * reduction.step * length
    inside = math.ceil(edge + _MAIN_LOBE)
    lowest = max(inside, _LOWEST_BAND * edge)
    bands = np.unique(np.geomspace(lowest, len(frequencies), _BANDS + 1).astype(int))[:-1].tolist()
    bands = bands if 1.5 * lowest < len(frequencies) else []
    radians, passed = math.tau * frequencies / reduction.step, 2 * lowpass.gain(frequencies) ** 2 / length
    gain, window = lowpass.gain(frequencies) * reduction.gain(frequencies), window / np.linalg.norm(window)
    return _Bins(window, *reduction.densities(frequencies), radians, passed, gain, edge, inside, bands)


def read_residual(unfolded: Samples, folded: Samples | None, lowpass: Lowpass, noise: float) -> Residual:
    """`unfolded` is `folded` with the residue put back, if there is one. `noise` stands in for too short a run."""
    length = min(len(unfolded), int(np.clip(len(unfolded) // 2, *_SEGMENT_LENGTHS)))
    bins = _bins(lowpass, fft.prev_fast_len(length, real=True))
    powers, per_bin = _periodograms(unfolded, bins.window), 2 / len(bins.window)
    power = typical = powers.mean(axis=0)
    # A Kaiser window this steep leaves one independent value in 2.7 bins, and in 0.37 of its length.
    independent = min(_MOST_SEGMENTS, 1 + 2.7 * (len(unfolded) / len(bins.window) - 1)) / 2.7
    if folded is None:
        # No fold can be wrong, so what comes and goes above the band is signal, such as the sibilants of speech.
        typical = np.minimum(power, np.median(powers, axis=0) / math.log(2))
    shaped, wander = bins.shaped, 0.0
    if bins.bands:
        level, noise, wander = _fit_noise(typical, bins, independent, plain=folded is None)
        shaped = level * bins.shaped * _steepening(typical, level * bins.shaped, bins)
        if (floor := _floor(typical, bins)) is not None:
            noise, wander = math.sqrt(floor), 0.0
        elif not noise and folded is not None:
            shaped = shaped * _HIDDEN

    in_band, above = per_bin * power[: bins.inside].sum(), slice(int(bins.edge) + _CORE + 1, None)
    # The loop's state follows y, so its difference passes the low-pass wherever y does.
    following = (STATE_GAIN[lowpass.reduction.order] * bins.radians**lowpass.reduction.order) ** 2
    following *= power if folded is None else _periodograms(folded, bins.window).mean(axis=0)
    stray = np.maximum(power - 10 * (shaped + noise**2 * bins.white), 0)[above]
    variances = {
        Source.LOOP: float(bins.passed @ (shaped + following)) + lowpass.ripple**2 * in_band,
        Source.NOISE: float(bins.passed @ bins.white) * noise**2,
        Source.BAND: per_bin * float(stray @ (1 - bins.gain[above]) ** 2),
    }
    leaked = float(stray @ bins.passed[above] - _LEAKED_SHARE * power @ bins.passed)
    if bins.bands and noise**2 * bins.white[bins.bands[0]] < _DISTINCT * shaped[bins.bands[0]]:
        noise = 0.0
    exceeds = bool(bins.bands) and folded is not None and _exceeds_band(power, bins, lowpass.step)
    return Residual(variances, noise, wander, leaked, exceeds)


def _exceeds_band(power: Samples, bins: _Bins, step: int) -> bool:
    within, beyond, length = power[: bins.inside], power[bins.inside :], len(bins.window)
    harmless = 20 * np.mean(power[bins.bands[-1] :]) + _IDLE_TONE * length * bins.shaped[bins.inside :] * step
    lost = np.where(beyond > harmless, beyond, 0)
    densest = np.convolve(lost, np.ones(bins.inside // 2)).max() / (bins.inside // 2)
    large = lost.sum() > max(_LOST_POWER * length / 2, _LOST_SHARE * within.sum())
    return bool(large and densest > _LOST_DENSITY * within.mean())


def _floor(power: Samples, bins: _Bins) -> float | None:
    """The white noise's power, if a quarter of the band holds nothing louder than the noise just above it."""
    density = power / bins.white
    if len(within := density[_CORE : int(bins.edge)]) < 2 * _MAIN_LOBE:
        return None
    # The lower quartile of a few averaged periodograms is about two thirds of their mean.
    floor = 1.5 * float(np.quantile(within, 0.25))
    return floor if floor < _DISTINCT * density[bins.bands[0] : bins.bands[1]].mean() else None


def _steepening(power: Samples, shaped: Samples, bins: _Bins) -> Samples | float:
    """A loop of a higher order than it is taken for has less noise than was fitted, and ever less towards 0 Hz."""
    ratios = np.add.reduceat(power, bins.bands) / np.add.reduceat(shaped, bins.bands)
    if len(ratios) < 4 or not 0 < ratios[0] < min(ratios[2], 1) / _DISTINCT:
        return 1.0
    # Few loops are of an order above 7, which is ten powers of frequency more than second order.
    exponent = min(math.log(ratios[2] / ratios[0]) / math.log(bins.bands[2] / bins.bands[0]), 10)
    return np.minimum(ratios[0] * (np.arange(len(power)) / np.mean(bins.bands[:2])) ** exponent, 1)


def _fit_noise(power: Samples, bins: _Bins, independent: float, *, plain: bool) -> tuple[float, float, float]:
    """The shaped noise's level, the white noise's rms and the wander, by Whittle's likelihood over the bands."""
    walk = bins.white / np.maximum(bins.radians, bins.radians[1]) ** 2
    measured, shaped, white, walk, weights = np.add.reduceat(
        [power, bins.shaped, bins.white, walk, np.full(len(power), independent)], bins.bands, axis=1
    )
    if plain:
        # Without the fold no noise falls with frequency, so what does is signal.
        measured = white * np.minimum.accumulate((measured / white)[::-1])[::-1]
    measured = np.maximum(measured, 1e-9 * shaped)

    def cost(level: Samples, rest: Samples) -> Samples:
        # Few loops are much noisier than ours, which decides where a run is too short to.
        model, unusual = level * shaped + rest, np.log(np.maximum(level[..., 0], 1.3) / 1.3)
        return (np.log(model) + measured / model) @ weights + 3 * unusual**2

    level = float(np.average(measured / shaped, weights=weights))
    levels = measured[-1] / shaped[-1] * _SHARES[:, None, None]
    best, lowest = (level, 0.0, 0.0), float(cost(np.array([level]), 0 * shaped))
    if level < 1.3 and np.all(measured[:3] < 1.5 * level * shaped[:3]):
        return best
    for shape, evidence in zip((white, walk), _EVIDENCE, strict=True):
        sizes = 2 * (measured / shape)[:2].max() * _SHARES[:, None]
        costs = cost(levels, sizes * shape)
        i, j = np.unravel_index(np.argmin(costs), costs.shape)
        if costs[i, j] < lowest - evidence:
            level, size, lowest = float(levels[i, 0, 0]), float(sizes[j, 0]), float(costs[i, j])
            best = (level, math.sqrt(size), 0.0) if shape is white else (level, 0.0, size)
    return best


def _periodograms(values: Samples, window: Samples) -> Samples:
    """A row for each of a few segments, evenly spread."""
    spare = len(values) - len(window)
    count = min(_MOST_SEGMENTS, 1 + 4 * spare // len(window))
    segments = np.array([values[n * spare // max(1, count - 1) :][: len(window)] for n in range(count)])
    spectra = fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    return spectra.real**2 + spectra.imag**2
