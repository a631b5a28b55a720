"""Stage 2, calibrate: what folds that stand alone say about the folder. They need no decoder.

Each is fitted in a short window, blind to the envelope. The windows' mean gives the settling response, their heights
the levels, and the envelope at each the comparator's thresholds. That is close enough to decode with. The levels to
subtract come later, from `refine`.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import linalg, ndimage

from lsdq.recovery.linear.reduce import Reduction, b_spline, correlate
from lsdq.recovery.linear.whitening import Prior, Whitener, rounded, solve, whitener
from lsdq.recovery.model import (
    IDEAL_RESPONSE,
    RESPONSE_LEAD,
    RESPONSE_TAIL,
    STATE_GAIN,
    Folder,
    Folds,
    Integers,
    Rail,
    Samples,
)

# Half a window, by order: as long as the loop's noise calls for, and shorter for where folds are dense.
_HALF_WINDOWS = {1: (160, 48), 2: (72, 28), 3: (96, 40), 4: (96, 40)}
# So many lone folds are enough to keep to the long window, and more than the most would only take time.
_ENOUGH_FOLDS, _MOST_FOLDS = 16, 400
_ENVELOPE_RMS = 8.0
# Folds this close are one that chatters.
_BURST = 12
# The edge detector's running means, by order, and the least step that it takes for a fold.
_DETECTOR_WIDTH, _LEAST_STEP = {1: 12, 2: 10, 3: 12, 4: 12}, 0.15
# A departure from the ideal is believed at this many standard deviations.
_SIGNIFICANCE = 5.0
# What the loop itself adds to a fold's first two moments, at most, in the float model.
_LOOP_AREA, _LOOP_MOMENT = {1: 0.05, 2: 0.05, 3: 0.1, 4: 0.1}, {1: 0.8, 2: 0.8, 3: 1.2, 4: 1.5}
# The loop's own answer to a fold does not average out, so more folds than this do not sharpen the response.
_MOST_AVERAGED = 4
_EQUALISER_REACH, _SPARE_CELLS = RESPONSE_LEAD, 3


@dataclass(frozen=True)
class _LoneFolds:
    """`chosen` indexes the folds that were offered. `before` is y at each, just before it is folded."""

    chosen: Integers
    heights: Samples
    height_deviation: float
    before: Samples
    slopes: Samples
    response: Samples
    jitter: float


def steep_edges(rail: Rail, order: int) -> Folds:
    """Where the rail jumps, to within a sample or two. They are its folds, if those are some 30 samples apart."""
    width = _DETECTOR_WIDTH[order]
    smooth = correlate(rail, b_spline(width, 3), 1)
    falls = smooth[: -2 * width] - smooth[2 * width :]
    sizes = np.abs(falls)
    peaks = np.flatnonzero((sizes > _LEAST_STEP) & (sizes == ndimage.maximum_filter1d(sizes, 4 * width)))
    peaks = peaks[np.diff(peaks, prepend=-width) >= width]  # bits make exact ties
    if len(peaks):
        # A fold that is soon undone shows as two faint edges, or one. Leaving both out keeps the count.
        rises, drops = (ndimage.maximum_filter1d(sign * falls, 8 * width)[peaks] for sign in (1, -1))
        usual = np.median(sizes[peaks][sizes[peaks] > sizes[peaks].max() / 2])
        peaks = peaks[np.minimum(sizes[peaks], np.abs(rises - drops)) > usual / 2]
    return Folds(peaks + 5 * width // 2, np.sign(falls[peaks]).astype(np.int64))


def calibrate(rail: Rail, folds: Folds, count: int, order: int, edge: float, nominal: Folder) -> Folder:
    """The `nominal` folder, but for what these folds plainly show to be otherwise. `count` is the first sample's."""
    folds = _without_chatter(folds)
    lone = _fit_lone_folds(rail, folds, order, edge, nominal.noise)
    if lone is None:
        return nominal
    cells, directions = folds.counts(count)[lone.chosen], folds.step[lone.chosen]
    # The table goes on a little beyond the folds that were seen, as their neighbours suggest.
    first, last = int(cells.min()) - _SPARE_CELLS, int(cells.max()) + _SPARE_CELLS
    boundaries, sizes = np.minimum(cells, cells + directions) - first, np.abs(lone.heights)
    steps = _steps(boundaries, last - first, sizes, lone.height_deviation, 2 * nominal.threshold)
    levels, threshold = np.cumsum([0.0, *steps]), float(steps[boundaries].mean()) / 2
    folder = replace(nominal, response=lone.response, jitter=lone.jitter)
    if np.any(steps != 2 * nominal.threshold):
        folder = replace(folder, threshold=threshold, first_count=first, levels=levels, centres=0 * levels)

    # A fold comes at the first sample past the threshold, which is half a sample late on average.
    tripped = lone.before - lone.slopes / 2
    scatter = lone.height_deviation + nominal.noise + np.abs(lone.slopes) / 2
    as_told = np.quantile(np.abs(tripped - directions * nominal.trip) / scatter, 0.9) < 2
    if as_told and folder.settles_at_once and len(folder.levels) == 1:
        return folder
    # A comparator sees either y, or the envelope against evenly spaced thresholds, which the levels then miss.
    evenly = np.arange(len(levels)) - np.mean(cells - first)
    shapes = np.column_stack([np.ones(len(levels)), evenly, levels - levels.mean() - 2 * threshold * evenly])
    columns = np.column_stack([directions, lone.slopes, shapes[cells - first]]) / scatter[:, None]
    fit = solve(columns, (tripped - directions * threshold) / scatter, np.array([1.0, 10.0, 0.3, 0.1, 1.0]))
    trip, centres = threshold + float(fit.estimate[0]), shapes @ fit.estimate[2:]
    hysteresis = trip - float(np.diff(levels + centres)[boundaries].mean()) / 2
    slack = 3 * math.sqrt(fit.covariance[0, 0]) + float(np.quantile(np.abs(fit.residual * scatter), 0.9))
    table = {"first_count": first, "levels": levels, "centres": centres}
    hysteresis *= hysteresis > slack
    return replace(folder, trip=trip, hysteresis=hysteresis, delay=float(fit.estimate[1]), slack=slack, **table)


def equalised(rail: Rail, response: Samples) -> Rail:
    """The rail through the inverse of a settling response, which makes its folds sharp and keeps it bandlimited."""
    if response is IDEAL_RESPONSE:
        return rail
    reach = _EQUALISER_REACH
    # The taps are 1 + Δ·g, so that the level stays. What they leave of the tail is weighed in its second running sum.
    tail = np.pad(IDEAL_RESPONSE - response, (reach, reach - 1))
    shifted = linalg.convolution_matrix(np.diff(response, prepend=0), 2 * reach)
    summed = np.cumsum(np.cumsum(np.column_stack([shifted, tail]), axis=0), axis=0)
    differencing, through = linalg.convolution_matrix([1.0, -1.0], 2 * reach), np.eye(2 * reach + 1)[reach]
    # It must come to rest; and the loop's noise, which the taps raise, counts against them.
    system = np.vstack([summed, 100 * summed[-2:], np.column_stack([differencing, -through])])
    taps = through + differencing @ solve(system[:, :-1], system[:, -1], np.full(2 * reach, 10.0)).estimate
    return correlate(np.pad(rail, reach, "reflect"), taps[::-1].copy(), 1).astype(np.float32)


def _without_chatter(folds: Folds) -> Folds:
    """Each burst of folds as one of the same area. Those that come to nothing stay, with a step of 0."""
    if not len(folds.at):
        return folds
    starts = np.flatnonzero(np.diff(folds.at, prepend=-np.inf) > _BURST)
    net, moment = np.add.reduceat(folds.step, starts), np.add.reduceat(folds.step * folds.at, starts)
    return Folds(np.where(np.abs(net) == 1, moment * net, folds.at[starts]), net)


def _fit_lone_folds(rail: Rail, folds: Folds, order: int, edge: float, noise: float) -> _LoneFolds | None:
    room = np.diff(folds.at, prepend=0, append=len(rail))
    for half in _HALF_WINDOWS[order]:
        chosen = np.flatnonzero((np.minimum(room[:-1], room[1:]) > half + _BURST) & (np.abs(folds.step) == 1))
        if len(chosen) >= min(_ENOUGH_FOLDS, len(folds.at) / 3):
            break
    if not len(chosen):
        return None
    # Taken at even intervals, they could all be at the same few levels of a tone.
    chosen = np.sort(np.random.default_rng(0).permutation(chosen)[:_MOST_FOLDS])
    whiten = whitener(Prior(Reduction(order, 1), edge, _ENVELOPE_RMS, rounded(noise, 2)), 2 * half)
    at, directions = folds.at[chosen], folds.step[chosen]
    response, realigned = IDEAL_RESPONSE, True
    for attempt in range(5):
        at = np.clip(at, half, len(rail) - half)
        windows = whiten(rail[at + np.arange(-half, half)[:, None]].astype(float))
        # A fold, and what a shift in time and a longer settling add to it.
        template = _in_window(response, half, order)
        columns = -whiten(np.column_stack([template, -np.gradient(template), np.gradient(np.gradient(template))]))
        covariance = solve(columns, windows[:, 0], np.full(3, 100.0)).covariance
        heights, areas, moments = fitted = covariance @ columns.T @ windows
        residuals = windows - columns @ fitted
        misfits, sizes = np.sum(residuals**2, axis=0) / (2 * half), heights * directions
        # Among dense folds most windows may hold one that was missed. Elsewhere a loud window is a loop near overload.
        calm = misfits <= (
            10 * np.median(misfits) if half == _HALF_WINDOWS[order][0] else 3 * np.quantile(misfits, 0.25)
        )
        good = (np.abs(sizes - np.median(sizes[calm])) < 0.25 * np.median(sizes[calm])) & calm
        if not good.any():
            return None
        height, count = float(np.median(sizes[good])), int(good.sum())
        deviations = np.sqrt(np.diag(covariance) * np.median(misfits[good]))
        shifts = np.divide(areas, heights, out=np.zeros(len(at)), where=good)
        phasor = np.mean(np.exp(1j * math.tau * shifts[good]))
        common = float(np.angle(phasor)) / math.tau
        moves = np.rint(shifts - common).astype(np.int64) * good
        limits = _SIGNIFICANCE * deviations / height / math.sqrt(count)
        sharp = abs(np.median((shifts - moves)[good])) < _LOOP_AREA[order] + limits[1]
        sharp &= abs(np.median(moments[good] / heights[good])) < _LOOP_MOMENT[order] + limits[2]
        if attempt == 4 or (sharp and not realigned) or (sharp and not moves.any()):
            break
        realigned = bool(moves.any())
        if not (sharp or (realigned and attempt == 0)):
            mean = np.mean(windows[:, good] / -heights[good], axis=1)
            response = _response(whiten, mean, height * math.sqrt(min(count, _MOST_AVERAGED)), half, order)
            # The fold's index is the sample nearest to its centroid.
            lag = round(float(np.sum(IDEAL_RESPONSE - response)))
            response = np.interp(np.arange(len(response)) + lag, np.arange(len(response)), response, 0, 1)
            moves += lag
        at = at + moves

    # Random bits have steep edges too, but leave far more than any loop's noise.
    if np.median(misfits[good]) > 30:
        return None
    envelope = whiten.envelope(residuals[:, good])
    # Folds that fall anywhere between the samples spread by 0.29 of one.
    spread = 1.48 * float(np.median(np.abs(shifts - moves - common)[good]))
    jitter = min(spread, 0.3) * (count >= _ENOUGH_FOLDS and spread > 0.1 + 2 * deviations[1] / height)
    slopes = (envelope[half + 1] - envelope[half - 1]) / 2
    return _LoneFolds(chosen[good], heights[good], float(deviations[0]), envelope[half], slopes, response, jitter)


def _in_window(response: Samples, half: int, order: int) -> Samples:
    """A response, or one in each column, as the bits show it in a window about its fold."""
    samples = response[np.clip(np.arange(-half - order, half) + RESPONSE_LEAD, -1, len(response) - 1)]
    samples[: max(0, half + order - RESPONSE_LEAD)] = 0
    return samples[order:] - STATE_GAIN[order] * np.diff(samples, order, axis=0)


def _response(whiten: Whitener, mean: Samples, weight: float, half: int, order: int) -> Samples:
    """The response that explains the whitened `mean` of the windows, whose noise is 1/`weight`."""
    shapes = _response_shapes()
    columns = weight * whiten(_in_window(shapes, half, order))
    response = shapes @ solve(columns, weight * mean, np.ones(shapes.shape[1])).estimate
    return response / response[-1]


@cache
def _response_shapes() -> Samples:
    """Columns whose sum, with unit Gaussian weights, is a plausible response: quick at the fold, then ever smoother."""
    time = np.arange(-RESPONSE_LEAD, RESPONSE_TAIL)
    size, warped = 0.25 * np.exp(-np.abs(time) / np.where(time < 0, 4, 7)), np.arcsinh(time / 4)
    impulses = size[:, None] * linalg.cholesky(np.exp(-np.abs(warped[:, None] - warped)), lower=True)
    return np.column_stack([IDEAL_RESPONSE / 2, np.cumsum(impulses, axis=0)])


def _steps(boundaries: Integers, count: int, heights: Samples, deviation: float, nominal: float) -> Samples:
    """The step at each boundary: the nominal one if that fits, else one for all if that fits, else each its own."""
    numbers = np.bincount(boundaries, minlength=count)
    seen = np.flatnonzero(numbers)
    means = np.bincount(boundaries, heights)[seen] / numbers[seen]
    within = heights - np.interp(boundaries, seen, means)
    variance = max(deviation**2, float(within @ within) / max(1, len(heights) - len(seen)))
    for step in (nominal, float(heights.mean())):
        if np.sum(numbers[seen] * (means - step) ** 2) < variance * (2 * len(seen) + _SIGNIFICANCE**2):
            return np.full(count, step)
    # A step that few folds show is drawn towards the mean.
    spread = np.average((means - step) ** 2, weights=numbers[seen])
    return np.interp(np.arange(count), seen, step + (means - step) * spread / (spread + variance / numbers[seen]))
