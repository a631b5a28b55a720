"""Why the envelope was lost."""

import math

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.result import Cause

_BLOCK = 64


def looks_idle(rail: NDArray[np.float64], counts: NDArray[np.float64]) -> bool:
    """Whether a stretch is mostly at zero, as it is in silence, but also when folds come every few samples."""
    means = rail[: len(rail) // _BLOCK * _BLOCK].reshape(-1, _BLOCK) @ np.hanning(_BLOCK) / (_BLOCK / 2)
    return bool(len(means) and np.median(np.abs(means)) < 0.02 and np.ptp(counts) <= 2)


def diagnose(
    rail: NDArray[np.float64], counts: NDArray[np.float64], start: int, parameters: Parameters, threshold: float
) -> Cause:
    """The likely cause of a trouble that runs from `start` to the end of these samples."""
    recent = np.abs(np.diff(counts[max(0, start - 512) : start])).sum()
    if recent > 16:
        return Cause.DENSE_FOLDS
    if (threshold + parameters.hysteresis) * (math.sqrt(2) if parameters.chirp else 1) > 0.9:
        return Cause.OVERLOAD
    return Cause.DAMAGED_BITS
