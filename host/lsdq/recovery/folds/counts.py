"""The fold count of each sample: the residue in units of 2λ."""

import numba
import numpy as np
from numpy.typing import NDArray

_SCAN, _WELL_PAST = 64, 0.75


@numba.njit(cache=True)
def changes(counts: NDArray, count: float, first: int) -> NDArray:
    """Rows of (`first` + index, step) where the counts move on from `count`. Fractional ones must get well past ½."""
    rows, found = np.empty((len(counts), 2), np.int64), 0
    for start in range(0, len(counts), _SCAN):
        block, moved = counts[start : start + _SCAN], False
        for n in range(len(block)):
            moved |= abs(block[n] - count) > _WELL_PAST
        for n in range(len(block) if moved else 0):
            if abs(block[n] - count) > _WELL_PAST:
                step = np.rint(block[n] - count)
                rows[found, 0], rows[found, 1] = first + start + n, step
                count += step
                found += 1
    return rows[:found]


@numba.njit(cache=True)
def add_residue(rail: NDArray, counts: NDArray, threshold: float, output: NDArray) -> None:
    for n in range(len(rail)):
        output[n] = rail[n] + 2 * threshold * counts[n]
