"""What a recovery returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Span = tuple[int, int]

FOLD = np.dtype([("index", np.int64), ("rail", np.int8), ("direction", np.int8)])


class Cause(StrEnum):
    """The likely reason why a span can't be trusted."""

    DENSE_FOLDS = "dense folds"
    OVERLOAD = "overload"
    DAMAGED_BITS = "damaged bits"
    WRONG_SETTINGS = "wrong settings"

    @property
    def remedy(self) -> str:
        return {
            Cause.DENSE_FOLDS: "raise the oversampling or lower the peak",
            Cause.OVERLOAD: "keep the fold on, lower the threshold or the peak, or use weight 1",
            Cause.DAMAGED_BITS: "capture again",
            Cause.WRONG_SETTINGS: "check the order, threshold, chirp and bandwidth",
        }[self]


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery:
    """A recovered signal, and how far it can be trusted. Indices count converter samples from the first bit.

    Attributes:
        signal: g[::decimate], with no delay. Real for real bits.
        folds: One record for each step of 2λ, in order of time: `index` is the first sample after the step, `rail` is
            0 (real) or 1 (imaginary), and `direction` is +1 where the envelope rose through the threshold.
        threshold: The λ used: as given, or as estimated. None if it was not given and nothing folded.
        unreliable: (start, stop) ranges that can't be trusted; empty when all is well.
        causes: The likely cause of each range in `unreliable`.
        unanchored: Ranges that are right but for a constant 2λ(k + jl) in the envelope: the folds could not be counted
            across an unreliable range before them, or the record starts too near a threshold to tell the side.
    """

    signal: NDArray[Any]
    folds: NDArray[np.void]
    threshold: float | None
    unreliable: list[Span] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)
    unanchored: list[Span] = field(default_factory=list)


def fold_records(index: ArrayLike, rail: ArrayLike, steps: ArrayLike) -> NDArray[np.void]:
    """Make `Recovery.folds` from changes of the fold count. A change by several folds gives as many records."""
    index, rail, steps = np.broadcast_arrays(index, rail, np.asarray(steps, dtype=np.int64))
    order = np.lexsort((rail, index))
    order = np.repeat(order, np.abs(steps[order]))
    folds = np.empty(len(order), FOLD)
    folds["index"], folds["rail"], folds["direction"] = index[order], rail[order], np.sign(steps[order])
    return folds
