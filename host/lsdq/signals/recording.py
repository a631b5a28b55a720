"""What each format's reader returns: all that a file holds, before a channel is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.stated import Stated
from lsdq.signals.vocabulary import plain, seconds_in, split_unit

# What SCPI instruments write for infinity and for NaN.
OVER_RANGE = (9.9e37, 9.91e37)
ANONYMOUS_NAMES = ("", "x", "s", "arr0")


def sample_place(index: int) -> str:
    return f"sample {index}"


@dataclass(frozen=True, eq=False)
class Column:
    """A run of values: a channel, or the times of one. `name` and `unit` are empty where the file gives none.

    A value that could not be read is NaN. `place` says where a value stands in the file, and `spelling` what is
    written there, if the file is text. `notes` are told only if the column is used. A clock holds dates or times of
    day, as seconds from the first. For reading on in blocks, `cell` is its position in a row of text, and
    `radix` is its base there.
    """

    name: str
    values: NDArray[Any]
    unit: str = ""
    place: Callable[[int], str] = sample_place
    spelling: Callable[[int], str] | None = None
    notes: tuple[str, ...] = ()
    is_clock: bool = False
    cell: int = 0
    radix: int = 10

    @property
    def title(self) -> str:
        return repr(self.name) if self.name else "the first column"

    @property
    def is_anonymous(self) -> bool:
        """Whether it has no name of its own, like the first column of a named matrix."""
        return self.name_and_unit()[0] in ANONYMOUS_NAMES or self.name.endswith(":0")

    def name_and_unit(self) -> tuple[str, str]:
        """The name in plain form and without its struct, and the unit from wherever the file gives it."""
        name, unit = split_unit(self.name)
        if not unit and seconds_in(name) and len(name) > 1:  # headed by its unit alone, as in "Second"
            name, unit = "", name
        return plain(name.rpartition(".")[2]), self.unit if seconds_in(self.unit) else unit or self.unit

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
    """`axes` are the columns taken for time or row numbers, and `default` is the channel to use if none is chosen.

    Its timing comes from the `rate` in a header; or from the `time` of each row, or a `counter` of the rows, and the
    settings that are `stated`. `why_no_rate` is told if none of them gives a rate.
    """

    channels: list[Column]
    rate: float | None = None
    notes: list[str] = field(default_factory=list)
    axes: list[Column] = field(default_factory=list)
    default: int = 0
    time: Column | None = None
    counter: Column | None = None
    stated: Stated = field(default_factory=Stated)
    why_no_rate: str = "the file has neither times nor a stated rate"
