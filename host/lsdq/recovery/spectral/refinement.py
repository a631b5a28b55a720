"""Goes beyond the paper: with every fold's height fixed at 2λ, moves, adds and drops folds while the fit improves.

Folds are held as `counts`: the residue's change at each sample, in whole steps of 2λ. The misfit is the weighted energy
above the signal's band, plus a penalty for each fold.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage

from lsdq.recovery.spectral.out_of_band import OutOfBand

# By order, in rad/sample: about where the noise in one fold's height reaches a quarter of it.
COARSEST_CORNER = {1: 0.6, 2: 0.3}
# The corner is halved until a fold that is one sample off costs this many times the noise's variance.
_EXACT_PLACING = 2000.0
_PULSE_WIDTHS = (1, 2, 3, 4, 6, 8, 11, 16, 22, 32)
# These bound the time: a round takes several passes over the record, and the joint move solves for every fold.
_MOST_ROUNDS = 25
_WORK_PER_DESCENT = 2_000_000
_MOST_FOLDS = 800


def refine(rail: NDArray, counts: NDArray, order: int, first_bin: int, step: float, corner: float) -> NDArray[np.int64]:
    """Improve one rail's `counts`, from coarse to fine, starting at `corner`."""
    while True:
        band = OutOfBand(rail, order, first_bin, corner)
        counts, misfit = _descend(band, counts, step)
        smoothed = _without_wiggles(counts, math.ceil(1 / corner))
        if not np.array_equal(smoothed, counts):
            smoothed, smoothed_misfit = _descend(band, smoothed, step)
            counts = smoothed if smoothed_misfit < misfit else counts
        if band.pulse_energy(step) > _EXACT_PLACING or corner < max(band.edge, 0.01):
            return counts
        corner /= 2


def _without_wiggles(counts: NDArray, reach: int) -> NDArray[np.int64]:
    """Runs of folds that cancel each other trap the search, as no single move removes them. Averaging does."""
    level = ndimage.uniform_filter1d(np.cumsum(counts, dtype=np.float64), 2 * reach + 1, mode="nearest")
    return np.diff(np.rint(level).astype(np.int64), prepend=0)


def _descend(band: OutOfBand, counts: NDArray, step: float) -> tuple[NDArray[np.int64], float]:
    def score(candidate: NDArray) -> tuple[float, NDArray]:
        left, correlation = band.unfolded(step * candidate)
        return left @ correlation + band.fold_penalty(step) * np.abs(candidate).sum(), correlation

    misfit, correlation = score(counts)
    work = 0
    for _ in range(_MOST_ROUNDS):
        misfit_before = misfit
        for move in (_shift_together, _change_locally):
            if np.count_nonzero(counts) > _MOST_FOLDS:
                return counts, misfit
            for candidate in move(band, counts, correlation, step):
                candidate_misfit, candidate_correlation = score(candidate)
                if candidate_misfit < misfit:
                    counts, misfit, correlation = candidate, candidate_misfit, candidate_correlation
                    break
        work += band.length + int(np.count_nonzero(counts)) ** 2
        if misfit == misfit_before or work > _WORK_PER_DESCENT:
            break
    return counts, misfit


def _shift_together(band: OutOfBand, counts: NDArray, correlation: NDArray, step: float) -> list[NDArray]:
    """One Gauss–Newton step on all instants at once, since the errors of neighbouring folds make up for each other."""
    instants = np.flatnonzero(counts)
    if len(instants) == 0:
        return []
    curvature = 2 * band.gram(instants) - band.gram(instants, 1) - band.gram(instants, -1)
    slope = (correlation[(instants + 1) % band.length] - correlation[instants - 1]) / 2
    factor = linalg.cholesky(curvature + 1e-4 * curvature[0, 0] * np.eye(len(instants)))
    heights = step * counts[instants]
    wanted = -linalg.cho_solve((factor, False), slope) / heights
    reach = math.ceil(2 / band.corner)
    candidates = []
    for fraction in (1, 0.3):
        shifts = _round_together(factor * heights, np.clip(fraction * wanted, -reach, reach))
        if shifts.any():
            candidates.append(np.zeros_like(counts))
            np.add.at(candidates[-1], (instants + shifts) % band.length, counts[instants])
    return candidates


def _round_together(factor: NDArray, wanted: NDArray) -> NDArray[np.int64]:
    """Babai's rounding: each value is rounded after making up for the rounding of those before it."""
    rounded = np.zeros(len(wanted), np.int64)
    for k in reversed(range(len(wanted))):
        rounded[k] = round(wanted[k] + factor[k, k + 1 :] @ (wanted[k + 1 :] - rounded[k + 1 :]) / factor[k, k])
    return rounded


def _change_locally(band: OutOfBand, counts: NDArray, correlation: NDArray, step: float) -> list[NDArray]:
    """Add a fold, or a pair of opposite ones, wherever that gains most. On an existing fold this drops or moves it."""

    def penalty(direction: int) -> NDArray:
        return band.fold_penalty(step) * (np.abs(counts + direction) - np.abs(counts))

    gains = np.zeros(band.length)
    widths, directions = np.zeros(band.length, np.int8), np.zeros(band.length, np.int8)
    for direction in (1, -1):
        opening = -2 * step * direction * correlation - penalty(direction) - step**2 * band.kernel[0]
        closing = 2 * step * direction * correlation - penalty(-direction) - step**2 * band.kernel[0]
        for width in (0, *_PULSE_WIDTHS):
            gain = opening
            if width:
                gain = opening + np.roll(closing, -width) + 2 * step**2 * band.kernel[width % band.length]
            better = np.flatnonzero(gain > gains)
            gains[better], widths[better], directions[better] = gain[better], width, direction

    neighbourhood = min(2 * math.ceil(2 * math.pi / band.corner) + 1, band.length)
    peaks = np.flatnonzero((gains > 0) & (gains == ndimage.maximum_filter1d(gains, neighbourhood, mode="wrap")))
    if len(peaks) == 0:
        return []
    candidates = []
    # The kernel has long tails, so changes far apart can still spoil each other; the best one alone cannot fail.
    for chosen in (peaks[gains[peaks] > gains.max() / 4], peaks[[gains[peaks].argmax()]]):
        candidates.append(counts.copy())
        candidates[-1][chosen] += directions[chosen]
        pulses = chosen[widths[chosen] > 0]
        np.subtract.at(candidates[-1], (pulses + widths[pulses]) % band.length, directions[pulses])
    return candidates
