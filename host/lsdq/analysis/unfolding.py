"""A stretch of bits at their own rate, with and without their folds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.analysis.spectrum import Floats
from lsdq.bits import Bits
from lsdq.reconstruction.results import Reconstruction
from lsdq.recovery import recover
from lsdq.reporting import Progress

_LONGEST = 1 << 19


@dataclass(frozen=True)
class Excerpt:
    """For each rail: its up-chirped bits, the same with ideal folds put back, and the samples at which it folds."""

    rails: list[Floats]
    unfolded: list[Floats]
    folds: list[NDArray[np.int64]]


def read_part(source: Bits, result: Reconstruction, within: range, progress: Progress) -> NDArray[Any]:
    """Some of the bits that gave `result`: ±1, or ±1±j if both rails were in use."""
    parts, done = [], 0
    for rows in source.blocks(progress):
        if done + len(rows) > within.start:
            parts.append(rows[max(within.start - done, 0) : within.stop - done])
        if (done := done + len(rows)) >= within.stop:
            break
    is_complex = np.iscomplexobj(result.signal.samples) or result.nominal.chirped
    return np.concatenate(parts) @ np.array([1, 1j]) if is_complex else np.concatenate(parts)[:, 0].astype(np.float64)


def take_excerpt(source: Bits, result: Reconstruction, within: range, progress: Progress) -> Excerpt:
    """Of the middle of the bits `within`."""
    nominal, start = result.nominal, within.start + max(len(within) - _LONGEST, 0) // 2
    bits = read_part(source, result, range(start, min(start + _LONGEST, within.stop)), progress)
    raised = nominal.up_chirp(bits, start=start)
    rails = [raised.real, raised.imag] if np.iscomplexobj(raised) else [raised]
    if not (nominal.fold and nominal.threshold):
        return Excerpt(rails, rails, [])

    told = replace(nominal, first_index=nominal.first_index + start).per_sample()
    recovery = recover(bits, **told, decimate=len(bits))
    folds = [recovery.folds[recovery.folds["rail"] == number] for number in range(len(rails))]
    counts = (np.bincount(own["index"], own["direction"], len(bits)).cumsum() for own in folds)
    step = 2 * (recovery.threshold or 0)
    unfolded = [rail + step * count for rail, count in zip(rails, counts, strict=True)]
    return Excerpt(rails, unfolded, [own["index"] for own in folds])
