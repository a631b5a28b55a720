"""What the spectrum above the band says of a run of coarse samples: their noise, and so the result's error.

The spectrum is fitted as shaped noise alone, or with white noise, or with noise that falls as 1/f², as it does when
each fold has a random height. What the low-pass lets through of that is the error.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from lsdq.recovery.model import STATE_GAIN, Samples
from lsdq.recovery.output.lowpass import Lowpass

# A Kaiser window with sidelobes 170 dB down, and the bins that its main lobe reaches.
_KAISER_BETA, _MAIN_LOBE = 22.0, 7.1
_SEGMENT_LENGTHS, _MOST_SEGMENTS = (256, 1024), 5
# In units of the band's edge. A capture's taper spreads the band by up to 1.35.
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


@dataclass(frozen=True)
class Residual:
    """
    Attributes:
        variance: Of the error that the noise and the low-pass leave.
        noise: The rms of the white noise.
        wander: The variance that random heights add in each converter sample.
        exceeds_band: Whether a good part of the envelope lies beyond the band.
    """

    variance: float
    noise: float = 0.0
    wander: float = 0.0
    exceeds_band: bool = False


@dataclass
class ErrorBudget:
    """Sums over the trusted coarse samples of one rail. `wandered` is the variance that random heights have left."""

    samples: int = 0
    variance: float = 0.0
    noise_power: float = 0.0
    wandered: float = 0.0

    def add(self, samples: int, residual: Residual, fit_variance: float, wandered: float) -> None:
        self.variance += samples * (residual.variance + fit_variance + self.wandered + wandered / 2)
        self.noise_power += samples * residual.noise**2
        self.wandered += wandered
        self.samples += samples


@dataclass(frozen=True)
class _Bins:
    """For each bin of a segment's periodogram."""

    window: Samples
    shaped: Samples
    white: Samples
    radians: Samples
    passed: Samples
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
    return _Bins(window / np.linalg.norm(window), *reduction.densities(frequencies), radians, passed, inside, bands)


def read_residual(unfolded: Samples, folded: Samples, lowpass: Lowpass, noise: float) -> Residual:
    """`unfolded` is `folded` with the residue put back. `noise` stands in where the run is too short to show it."""
    length = min(len(unfolded), int(np.clip(len(unfolded) // 2, *_SEGMENT_LENGTHS)))
    bins = _bins(lowpass, fft.prev_fast_len(length, real=True))
    power, folded_power = _periodogram(unfolded, bins.window), _periodogram(folded, bins.window)
    # A Kaiser window this steep leaves one independent value in 2.7 bins, and in 0.37 of its length.
    independent = min(_MOST_SEGMENTS, 1 + 2.7 * (len(unfolded) / len(bins.window) - 1)) / 2.7
    in_band = 2 * power[: bins.inside].sum() / len(bins.window)
    shaped, wander, exceeds = 1.0, 0.0, False
    if bins.bands:
        shaped, noise, wander = _fit_noise(power, bins, independent)
        top = float(np.mean(power[bins.bands[-1] :]))
        beyond = power[bins.inside :]
        lost = np.where(
            beyond > 20 * top + _IDLE_TONE * len(bins.window) * bins.shaped[bins.inside :] * lowpass.step, beyond, 0
        )
        densest = np.convolve(lost, np.ones(bins.inside // 2)).max() / (bins.inside // 2)
        exceeds = bool(
            2 * lost.sum() / len(bins.window) > max(_LOST_POWER, _LOST_SHARE * in_band)
            and densest > _LOST_DENSITY * power[: bins.inside].mean()
        )
    # The loop's state follows y, so its difference passes the low-pass wherever y does.
    following = (STATE_GAIN[lowpass.reduction.order] * bins.radians**lowpass.reduction.order) ** 2 * folded_power
    variance = float(bins.passed @ (shaped * bins.shaped + noise**2 * bins.white + following))
    if bins.bands and noise**2 * bins.white[bins.bands[0]] < _DISTINCT * shaped * bins.shaped[bins.bands[0]]:
        noise = 0.0
    return Residual(variance + lowpass.ripple**2 * in_band, noise, wander, exceeds)


def _fit_noise(power: Samples, bins: _Bins, independent: float) -> tuple[float, float, float]:
    """The shaped noise's level, the white noise's rms and the wander, by Whittle's likelihood over the bands."""
    walk = bins.white / np.maximum(bins.radians, bins.radians[1]) ** 2
    measured, shaped, white, walk, weights = np.add.reduceat(
        [power, bins.shaped, bins.white, walk, np.full(len(power), independent)], bins.bands, axis=1
    )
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


def _periodogram(values: Samples, window: Samples) -> Samples:
    """Welch's mean over a few segments, evenly spread."""
    spare = len(values) - len(window)
    count = min(_MOST_SEGMENTS, 1 + 4 * spare // len(window))
    segments = np.array([values[n * spare // max(1, count - 1) :][: len(window)] for n in range(count)])
    spectra = fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    return np.mean(spectra.real**2 + spectra.imag**2, axis=0)
