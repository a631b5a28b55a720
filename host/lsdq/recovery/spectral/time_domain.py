"""The time-domain baseline that the paper compares with: our reading of Graf, Bhandari and Krahmer (ICASSP 2019).

The paper says only that it smooths the bits with a second-order B-spline and then thresholds. The kernel's width, the
threshold and the rule for placing a fold are our choices, so this is not those authors' own code or result.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from lsdq.errors import InputError
from lsdq.recovery.spectral.algorithm import Estimate, anti_difference, check_record, low_pass
from lsdq.recovery.spectral.bounds import highest_signal_bin


def least_width(threshold: float) -> int:
    """A first-order loop's state is within ±1, so the thresholded change has noise up to 4/width: here, λ/2."""
    return math.ceil(8 / threshold)


def recover_time_domain(bits: ArrayLike, *, threshold: float, bandwidth: float, width: int | None = None) -> Estimate:
    """Recover one period of a real signal from a first-order loop's ±1 bits. Nothing checks the result.

    The bits are smoothed by a triangle, made of two boxes of `width` samples. A fold lies where the smoothed bits
    change by more than λ across the triangle's base. By default the width is the least that is safe from the noise.
    """
    bits = np.asarray(bits)
    check_record(bits, 1, bandwidth)
    if np.iscomplexobj(bits):
        raise InputError("the time-domain baseline takes real bits only")
    if not 0 < threshold < math.inf:
        raise InputError(f"threshold must be positive, not {threshold}")
    width = least_width(threshold) if width is None else width
    if width < 1:
        raise InputError(f"width must be at least 1, not {width}")

    instants, heights = _find_folds(bits, threshold, width)
    residue = anti_difference(instants, heights, len(bits))
    return Estimate(low_pass(bits + residue, highest_signal_bin(bandwidth, len(bits))), residue, instants, heights)


def unfold_time_domain(rail: NDArray[np.float64], threshold: float) -> tuple[NDArray[np.float64], int]:
    """One rail of up-chirped bits with its residue put back, and the number of folds. It need not be periodic."""
    width = least_width(threshold)
    margin = 4 * width  # keeps the joint between the record's ends away from it
    instants, heights = _find_folds(np.pad(rail, margin, mode="reflect"), threshold, width)
    within = (margin < instants) & (instants < margin + len(rail))
    return rail + anti_difference(instants[within] - margin, heights[within], len(rail)), int(within.sum())


def _find_folds(bits: NDArray, threshold: float, width: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    triangle = (width - np.abs(np.arange(1 - width, width))) / width**2
    smoothed = ndimage.convolve1d(bits.astype(np.float64), triangle, mode="wrap")
    change = np.roll(smoothed, 1 - width) - np.roll(smoothed, width)
    # Noise can break a fold's run in two, so gaps shorter than the kernel are closed.
    runs = [ndimage.grey_closing(sign * change > threshold, width | 1, mode="wrap") for sign in (1, -1)]
    falls, rises = _run_centres(runs[0]), _run_centres(runs[1])
    instants = np.sort(np.concatenate([falls, rises]))
    return instants, np.where(np.isin(instants, rises), 2.0, -2.0) * threshold


def _run_centres(marked: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The middle of each run of marked samples, around the period."""
    origin = int(marked.argmin())
    edges = np.flatnonzero(np.diff(np.roll(marked, -origin), append=False)) + 1
    return np.sort(((edges[::2] + edges[1::2] - 1) // 2 + origin) % len(marked))
