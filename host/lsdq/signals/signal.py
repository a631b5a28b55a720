"""One evenly sampled signal."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.recording import Column


@dataclass(frozen=True, eq=False)
class Signal:
    """`samples` (float64 or complex128, in the file's units) at `rate` Hz, the first of them at `start_time` seconds.

    `notes` tell of each choice that was made in reading, such as the channel.
    """

    samples: NDArray[Any]
    rate: float
    start_time: float = 0.0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        samples = np.asarray(self.samples)
        if samples.ndim != 1 or not samples.size or samples.dtype.kind not in "biufc":
            raise InputError(f"samples must be one row of numbers, not {samples.dtype.name} of shape {samples.shape}")
        if not (isinstance(self.rate, Real) and 0 < self.rate < math.inf):
            raise InputError(f"the rate must be a number of Hz above 0, not {self.rate}")
        if not math.isfinite(self.start_time):
            raise InputError(f"the start time must be finite, not {self.start_time}")
        object.__setattr__(self, "samples", Column("", samples).as_floats())
        object.__setattr__(self, "rate", float(self.rate))
        object.__setattr__(self, "start_time", float(self.start_time))
