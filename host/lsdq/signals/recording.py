"""What each format's reader returns: all that a file holds, before a channel is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError

# What SCPI instruments write for infinity and for NaN.
OVER_RANGE = (9.9e37, 9.91e37)


def sample_place(index: int) -> str:
    return f"sample {index}"


@dataclass(frozen=True)
class Column:
    """A run of values: a channel, or the times of one. `name` and `unit` are empty where the file gives none.

    A value that could not be read is NaN. `place` says where a value stands in the file, and `spelling` what is
    written there, if the file is text.
    """

    name: str
    values: NDArray[Any]
    unit: str = ""
    place: Callable[[int], str] = sample_place
    spelling: Callable[[int], str] | None = None

    def as_floats(self) -> NDArray[Any]:
        """The values as contiguous float64 or complex128, all of them finite."""
        self.check_finite()
        return np.require(self.values, np.complex128 if np.iscomplexobj(self.values) else np.float64, ["C", "W", "E"])

    def check_finite(self) -> None:
        unusable = ~np.isfinite(self.values)
        if self.spelling is not None:
            unusable |= np.isin(np.abs(self.values), OVER_RANGE)
        faults = np.flatnonzero(unusable)
        if not faults.size:
            return
        first = int(faults[0])
        if self.spelling is None:
            fault = "is NaN" if np.isnan(self.values[first]) else "is infinite"
        else:
            cell = self.spelling(first)
            meaning = (
                "an instrument's mark for over range" if np.isfinite(self.values[first]) else "not a finite number"
            )
            fault = f"is {cell!r}, {meaning}" if cell else "is empty"
        subject = f"the value of {self.name!r}" if self.name else "the value"
        others = f" ({faults.size} such values in all)" if faults.size > 1 else ""
        raise InputError(f"{self.place(first)}: {subject} {fault}{others}; mend it, or cut the record there")


@dataclass(frozen=True)
class Recording:
    """`axes` are the columns taken for time or row numbers. `why_no_rate` is for the message if `rate` is None."""

    channels: list[Column]
    rate: float | None = None
    start_time: float = 0.0
    notes: list[str] = field(default_factory=list)
    axes: list[Column] = field(default_factory=list)
    why_no_rate: str = "the file does not state one"
