"""The real-time receiver in a user's terms: its settings from a converter's nominal ones, and its words as a signal."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError
from lsdq_model.pcm import BITS_DROPPED
from lsdq_model.receiver.settings import Folds, ReceiverSettings, Status, decimation_for

CAUSES = {
    BITS_DROPPED: "the bits came faster than the receiver takes them",
    Status.OVERLOADED: "the modulator overloaded, or its bits stood still",
    Status.UNLOCKED: "the fold decoder had no lock",
    Status.CLIPPED: "the signal went beyond the words' full scale",
}


@dataclass(frozen=True, kw_only=True)
class ReceiverOptions:
    """`output_rate` is in Hz, and by default 1/64 of the bit rate. The rest are as in `ReceiverSettings`."""

    output_rate: float | None = None
    settling: float = 0.0
    strobe_delay: int = 0
    dc_block: bool = False
    full_scale: int | None = None

    def decimation(self, bit_rate: float) -> int:
        return ReceiverSettings.decimation if self.output_rate is None else decimation_for(bit_rate, self.output_rate)


def receiver_settings(
    nominal: Nominal, options: ReceiverOptions, *, bit_rate: float, rails: int | None = None, folds: Folds = "blind"
) -> ReceiverSettings:
    """By default there is one rail, or two for a chirp or a carrier. `folds` has no say if the converter has none."""
    if nominal.threshold == "auto":
        raise InputError("the receiver can't estimate λ; give --threshold the value that `lsdq reconstruct` finds")
    chirp, carrier = nominal.chirp_per_sample(bit_rate), math.tau * (nominal.carrier or 0) / bit_rate
    stated = {name: value for name, value in nominal.stated().items() if name in ("threshold", "hysteresis")}
    return ReceiverSettings(
        **stated,
        folds="none" if nominal.fold is False else folds,
        rails=(2 if chirp or carrier else 1) if rails is None else rails,
        decimation=options.decimation(bit_rate),
        settling=options.settling,
        delay=options.strobe_delay,
        chirp=chirp,
        carrier=carrier,
        first_index=nominal.first_index or 0,
        dc_block=options.dc_block,
        full_scale=options.full_scale,
    )


def levels(words: NDArray[np.int32], settings: ReceiverSettings) -> NDArray[Any]:
    """Rows of words in quantiser levels: real for one rail, and complex for two."""
    return (words * settings.level).view(np.complex128 if settings.rails == 2 else np.float64)[:, 0]


def flagged(status: NDArray[np.uint8]) -> list[tuple[int, int, str]]:
    """The start and stop of each stretch of flagged words, and the first of `CAUSES` that it has."""
    spans = np.flatnonzero(np.diff(status != 0, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [
        (start, stop, next(cause for flag, cause in CAUSES.items() if (status[start:stop] & int(flag)).any()))
        for start, stop in spans
    ]
