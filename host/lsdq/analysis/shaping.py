"""The slope at which a modulator's noise rises, and the order that it implies."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from lsdq.analysis.spectrum import Floats, hann, periodogram
from lsdq.analysis.unfolding import Excerpt

DB_PER_ORDER = 20  # in a decade

_EDGES = 0.5 * np.logspace(-6, 0, 121)  # of the bands: twenty to a decade, in cycles per sample
CENTRES = np.sqrt(_EDGES[1:] * _EDGES[:-1])

# A fold is placed to within a few samples, and then settles. The window smears a stretch's lowest bins.
_BEFORE_FOLD, _AFTER_FOLD, _SHORTEST_STRETCH, _FIRST_CLEAR_BIN = 4, 12, 100, 4
_FEWEST_BINS, _ENOUGH_BINS = 4, 100
# Bits have a power of 1, so every loop's noise levels off near 0 dB, and bends on the way. Where the fit ends depends
# on how deep the spectrum goes: (its deepest band, the fit's end), in dB. From loops of order 1 to 5.
_DEPTHS, _ENDS = zip((-100, -40), (-70, -25), (-38, -18), (-20, -4), strict=True)
_LOWEST_END = 0.01  # cycles per sample; below it a first-order loop's tones can pass for any slope
_FEWEST_BANDS = 5
# The poles steepen the top of the rise, which tells when errors hide the rest: order 4 then shows 82 to 95 dB a decade.
_SHORT_RISE, _STEEPER = 50, 1.06
# A median this far below the mean lies between lines. Those are averaged from half a frequency to twice it.
_BETWEEN_LINES, _LINES_SPREAD, _FAINTEST_LINE = 1e-3, 2, 1e-18
_LINES_END = 0.15  # cycles per sample; the mean then stays clear of the idle tones near half the rate
# The share of bits that differ from the one before: 1 − mean |input| in a first-order loop, and 0.7 at second order.
_ALTERNATING = 0.85

# For a loop whose zeros are spread over a band: the orders, band edges and floors (in dB from the deepest band) to try.
_SPREAD_ORDERS, _SPREAD_EDGES = range(1, 9), np.r_[0, np.geomspace(3e-4, 0.04, 200)]
_FLOORS = np.r_[-40, -10:20:2]
_SPREAD_END = -24  # dB; above it the poles bend the rise
_SCATTER = 1.5  # dB, of a band's level
# Of simulated loops, those with spread zeros misfit by 0.1 to 0.7, and the others gain under a quarter from spreading.
_WORST_MISFIT, _CLEARLY_LESS = 0.7, 0.75


@dataclass(frozen=True)
class Shaping:
    """The noise's density is `level` dB at `stop` cycles per sample, and falls from there to `start` by `slope`.

    A density of 0 dB is that of random bits, and `slope` is in dB a decade. If the loop `has_spread_zeros`, they lie
    below `start`, and `slope` is that which the rise tends to beyond them.
    """

    slope: float
    start: float
    stop: float
    level: float
    has_spread_zeros: bool = False

    @property
    def rise(self) -> float:
        """How many dB of the slope were seen."""
        return self.slope * math.log10(self.stop / self.start)

    @property
    def order(self) -> int:
        return max(round(self.slope / DB_PER_ORDER / (_STEEPER if self.rise < _SHORT_RISE else 1)), 1)


@dataclass(frozen=True)
class Density:
    """The noise of a rail in each of the bands at `CENTRES`: its density in dB, and the number of bins that show it."""

    levels: Floats
    counts: NDArray[np.int64]
    is_lines: bool = False

    @classmethod
    def of(cls, records: Iterable[Floats], *, first_bin: int = 1) -> Self:
        """From records of any lengths. The median passes over harmonics and idle tones."""
        frequencies, densities = [np.empty(0)], [np.empty(0)]
        for record in records:
            # The signal can stand 200 dB above the noise, so the window must fall off faster than Hann's.
            spectrum = periodogram(record, hann(len(record)) ** 2)
            frequencies.append(spectrum.frequency[first_bin:])
            densities.append(spectrum.power[first_bin:] * len(record) / 2)
        order = np.argsort(pooled := np.concatenate(frequencies))
        frequency, density = pooled[order], np.concatenate(densities)[order]
        upper = density[len(density) // 2 :]
        if len(upper) and np.median(upper) < _BETWEEN_LINES * upper.mean():
            return cls._of_lines(frequency, density)
        bands = np.split(density, np.searchsorted(frequency, _EDGES))[1:-1]
        # The median of noise is ln 2 of its mean.
        levels = [10 * math.log10(np.median(band) / math.log(2) + 1e-30) if len(band) else np.nan for band in bands]
        return cls(np.array(levels), np.array([len(band) for band in bands]))

    @classmethod
    def _of_lines(cls, frequency: Floats, density: Floats) -> Self:
        """Bits that repeat, as under a coherent tone, have all their noise in lines. A wide mean spreads those out."""
        is_line = density > np.maximum(np.maximum(np.roll(density, 1), np.roll(density, -1)), _FAINTEST_LINE)
        starts, stops = np.searchsorted(frequency, [CENTRES / _LINES_SPREAD, CENTRES * _LINES_SPREAD])
        parts = [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]
        counts = np.array([is_line[part].sum() for part in parts])
        means = [density[part].mean() if count else np.nan for part, count in zip(parts, counts, strict=True)]
        return cls(10 * np.log10(means), counts, is_lines=True)


def loop_noise(excerpt: Excerpt) -> Density:
    """The bits' density without the folds' own, which would hide it.

    Putting the folds back is exact for an ideal folder. A real one leaves errors, which the stretches between folds
    are free of, though they are too short to show low frequencies. Errors only add, so the lower of the two counts.
    """
    whole = Density.of(excerpt.unfolded)
    if not any(map(len, excerpt.folds)):
        return whole
    stretches = (
        _without_trend(rail[start + _AFTER_FOLD : stop - _BEFORE_FOLD])
        for rail, folds in zip(excerpt.rails, excerpt.folds, strict=True)
        for start, stop in pairwise([0, *folds, len(rail)])
        if stop - start >= _SHORTEST_STRETCH
    )
    between = Density.of(stretches, first_bin=_FIRST_CLEAR_BIN)
    is_lower = (between.counts >= _ENOUGH_BINS / 4) & (between.levels < whole.levels - 1)
    return Density(np.where(is_lower, between.levels, whole.levels), np.where(is_lower, between.counts, whole.counts))


def _without_trend(bits: Floats) -> Floats:
    """Less the cubic that the envelope is over so short a time."""
    time = np.linspace(-1, 1, len(bits))
    return bits - np.polyval(np.polyfit(time, bits, 3, w=hann(len(bits)) ** 2), time)


def fit_shaping(density: Density) -> Shaping | None:
    """None if the noise does not rise."""
    usable = density.counts >= _FEWEST_BINS
    centres, levels, counts = CENTRES[usable], density.levels[usable], density.counts[usable]
    if len(levels) < _FEWEST_BANDS:
        return None
    if density.is_lines:
        return _fit_lines(centres[centres <= _LINES_END], levels[centres <= _LINES_END])
    weights = np.minimum(counts / _ENOUGH_BINS, 1)
    return _fit_spread_zeros(centres, levels, weights) or _fit_straight_rise(centres, levels, weights)


def idles_at_first_order(excerpt: Excerpt) -> bool:
    """Under a small input a first-order loop's bits mostly alternate. Its noise is then idle tones, with no slope."""
    return all(np.mean(rail[1:] * rail[:-1] < 0) > _ALTERNATING for rail in excerpt.rails)


def _fit_lines(centres: Floats, levels: Floats) -> Shaping | None:
    """So few lines are too uneven for a close fit. Theil and Sen's median slope passes over the signal and any gaps."""
    if len(levels) < _FEWEST_BANDS:
        return None
    from scipy import stats  # slow to load, and seldom needed

    slope, level, *_ = stats.theilslopes(levels, np.log10(centres / centres[-1]), method="joint")
    return (
        Shaping(float(slope), float(centres[0]), float(centres[-1]), float(level)) if slope > DB_PER_ORDER / 2 else None
    )


def _fit_spread_zeros(centres: Floats, levels: Floats, weights: Floats) -> Shaping | None:
    """Zeros that are spread over a band flatten the noise within it and steepen it just beyond, which hides the order.

    The least noise is left by zeros at the roots of the Legendre polynomial, scaled to the band. None if the spectrum
    is not clearly of that kind.
    """
    part = slice(max(int(levels.argmin()) - _FEWEST_BANDS, 0), np.flatnonzero(levels <= _SPREAD_END).max(initial=0) + 1)
    centres, levels, weights = centres[part], levels[part], weights[part]
    if len(levels) < 2 * _FEWEST_BANDS:
        return None
    within_bands = centres[:, None] * (CENTRES[1] / CENTRES[0]) ** (np.array([-1, 0, 1]) / 3)
    floors = 10 ** ((levels.min() + _FLOORS[:, None]) / 10)

    def misfit_by_edge(order: int) -> Floats:
        zeros = np.outer(_SPREAD_EDGES, special.roots_legendre(order)[0])
        shapes = np.prod((within_bands[..., None] - zeros[:, None, None]) ** 2, axis=-1).mean(axis=-1)
        highest = slice(1 - _FEWEST_BANDS, None)  # these bands set the gain
        gains = 10 ** np.mean(levels[highest] / 10 - np.log10(shapes[:, highest]), axis=1, keepdims=True)
        errors = 10 * np.log10((gains * shapes)[:, None] + floors) - levels
        # Cauchy's loss, since the signal and idle tones stand far above some bands.
        return np.average(np.log1p((errors / _SCATTER) ** 2), axis=-1, weights=weights).min(axis=-1)

    misfits = np.array([misfit_by_edge(order) for order in _SPREAD_ORDERS])
    row, column = np.unravel_index(misfits.argmin(), misfits.shape)
    edge, stop = float(_SPREAD_EDGES[column]), float(centres[-1])
    if misfits.min() > min(_WORST_MISFIT, _CLEARLY_LESS * misfits[:, 0].min()) or edge >= stop:
        return None
    return Shaping(float(DB_PER_ORDER * _SPREAD_ORDERS[row]), edge, stop, float(levels[-1]), has_spread_zeros=True)


def _fit_straight_rise(centres: Floats, levels: Floats, weights: Floats) -> Shaping | None:
    """Over a flat floor, from the deepest band up."""
    first = int(levels.argmin())
    top = np.interp(levels[first], _DEPTHS, _ENDS)
    last = int(np.flatnonzero((levels <= top) | (centres <= _LOWEST_END)).max(initial=0))
    if last + 1 - first < _FEWEST_BANDS or levels[first] > _DEPTHS[-1]:
        return None
    part = slice(first, last + 1)
    decades, weights = np.log10(centres[part] / centres[last]), np.sqrt(weights[part])

    def misfit(guess: Floats) -> Floats:
        slope, level, floor = guess
        nepers = math.log(10) / 10
        return weights * (np.logaddexp(nepers * floor, nepers * (level + slope * decades)) / nepers - levels[part])

    start = [(levels[first] - levels[last]) / decades[0], levels[last], levels[first]]
    slope, level, floor = optimize.least_squares(misfit, start, loss="soft_l1").x
    if slope < DB_PER_ORDER / 2:
        return None
    clear_of_floor = centres[last] * 10 ** ((floor - level) / slope)
    return Shaping(float(slope), float(max(centres[first], clear_of_floor)), float(centres[last]), float(level))
