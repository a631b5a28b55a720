"""What a recovery returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq.recovery.spans import Span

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


class Source(StrEnum):
    """What a part of the stated error comes from."""

    LOOP = "the loop's own noise"
    NOISE = "white noise, before the fold or in the loop"
    SCATTER = "folds whose heights differ at random"
    RUNGS = "rungs that this signal shows only roughly: a tone nearer the bandwidth, or a longer record, shows more"
    FOLDS = "folds whose instants are in doubt"
    UNCLOCKED = "a folder that switches between the clock's edges"
    BAND = "signal just above the bandwidth"


@dataclass(frozen=True)
class Trouble:
    """A span that can't be trusted."""

    start: int
    stop: int
    cause: Cause


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """What the bits show of the converter. Levels are in quantiser levels, and times in samples.

    Attributes:
        threshold: λ, half the mean step. None without the fold, or if it was not given and nothing folded.
        levels: For each rail, the residue's level at each fold count from the least to the greatest that was met.
        response: A fold's step response, sample by sample, from just before it starts until it has settled.
        settling: The time constant of an exponential that takes as long; 0 if the response is no slower than a step.
        hysteresis: H.
        noise: The rms of the white noise on each rail, before the fold or after it.
        scatter: The rms by which each fold's height is off at random, as a part of a step.
        is_ideal: Whether all this is as recovery was told, with folds that settle at once and next to no noise.
        unclocked: Whether the folder switches between the clock's edges.
        excess_db: By how much the stated error is above what the loop's own noise explains.
        excess_cause: The likely cause of that, in words, if it is 20 dB or more.
    """

    threshold: float | None
    levels: tuple[dict[int, float], ...]
    response: NDArray[np.float64]
    settling: float
    hysteresis: float
    noise: float
    scatter: float
    is_ideal: bool
    unclocked: bool = False
    excess_db: float = 0.0
    excess_cause: str | None = None

    @property
    def remark(self) -> str | None:
        """A sentence on an error that is far above the loop's own noise, if it is."""
        cause = self.excess_cause
        return cause and f"the error is {self.excess_db:.0f} dB above the loop's own noise; the likely cause is {cause}"

    def __str__(self) -> str:
        parts = []
        if self.threshold:
            step = 2 * self.threshold
            errors = np.concatenate([np.diff(list(levels.values())) / step - 1 for levels in self.levels])
            spread = float(np.abs(errors).max(initial=0))
            parts.append(f"λ {self.threshold:.6g}" + (f", steps up to {100 * spread:.2g} % off it" * (spread > 1e-6)))
        parts += ["unclocked folder"] * self.unclocked
        overshoot = float(self.response.max()) - 1
        if self.settling:
            parts.append(f"settling {self.settling:.2g} samples")
        elif overshoot > 0:
            parts.append(f"overshoot {100 * overshoot:.2g} %")
        parts += [
            f"{name} {value:.2g}" for name in ("hysteresis", "noise", "scatter") if (value := getattr(self, name))
        ]
        return ", ".join(parts) or "ideal"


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
        calibration: What was found of the folder and the noise. None for the paper's methods.
        error_rms: The rms error of the samples that are not flagged, away from the record's ends, as the bits alone
            let it be estimated. It leaves out any gain, offset or delay of the whole signal. None for the paper's
            methods, and if all is flagged.
    """

    signal: NDArray[Any]
    folds: NDArray[np.void]
    threshold: float | None
    unreliable: list[Span] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)
    unanchored: list[Span] = field(default_factory=list)
    calibration: Calibration | None = None
    error_rms: float | None = None


def fold_records(index: ArrayLike, rail: ArrayLike, steps: ArrayLike) -> NDArray[np.void]:
    """Make `Recovery.folds` from changes of the fold count. A change by several folds gives as many records."""
    index, rail, steps = np.broadcast_arrays(index, rail, np.asarray(steps, dtype=np.int64))
    order = np.lexsort((rail, index))
    order = np.repeat(order, np.abs(steps[order]))
    folds = np.empty(len(order), FOLD)
    folds["index"], folds["rail"], folds["direction"] = index[order], rail[order], np.sign(steps[order])
    return folds
