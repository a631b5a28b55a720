"""From Algorithm 1's fitted heights to whole folds of one size."""

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.spectral.out_of_band import OutOfBand
from lsdq_model.settings import MAX_THRESHOLD, MIN_THRESHOLD


def whole_folds(instants: NDArray, heights: NDArray, step: float, length: int) -> NDArray[np.int64]:
    """The residue's change at each sample, in steps. Unresolved folds get huge heights, and are left out."""
    multiples = np.rint(heights / step)
    plausible = np.abs(multiples) <= 2
    counts = np.zeros(length, np.int64)
    np.add.at(counts, instants[plausible], multiples[plausible].astype(np.int64))
    return counts


def typical_step(heights: NDArray) -> float | None:
    """2λ from fitted heights: the size that most of them share. Spurious and unresolved folds scatter."""
    sizes = np.abs(heights)
    sizes = sizes[(sizes > MIN_THRESHOLD) & (sizes < 4 * MAX_THRESHOLD)]
    if len(sizes) == 0:
        return None
    alike = np.abs(sizes[:, None] - sizes) < 0.05 * sizes[:, None]
    return float(np.median(sizes[alike[np.argmax(alike.sum(axis=1) * sizes)]]))


def fit_step(rails: list[NDArray], counts: list[NDArray], order: int, first_bin: int) -> float | None:
    """The one height that fits all the folds best, or None if there are none that fit."""
    overlap = energy = 0.0
    for rail, rail_counts in zip(rails, counts, strict=True):
        band = OutOfBand(rail, order, first_bin)
        folded, folded_correlation = band.unfolded(np.zeros(len(rail)))
        unit, unit_correlation = band.unfolded(rail_counts)
        overlap -= (unit - folded) @ folded_correlation
        energy += (unit - folded) @ (unit_correlation - folded_correlation)
    return overlap / energy if overlap > 0 else None
