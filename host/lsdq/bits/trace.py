"""What a file's reader gives: the values of its channels over time, before any bits are taken from them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError
from lsdq.reporting import Progress

MOST_IDLE_SAMPLES = 100_000_000  # before the bits start; as text, these take a few seconds to search
_SEARCHED_ROWS = 1 << 14  # at once; a block of a file with many channels has too few to show their levels


def idle_error(most: float, remedy: str) -> InputError:
    limit = f"its first {most / 1e6:.0f} million samples, which is as far as lsdq looks"
    return InputError(f"it has no changing bits in {limit}; if they start later, {remedy}")


@dataclass(frozen=True)
class Stretch:
    """Successive rows of a trace. `values` has a column for each channel, and `marks` locate the rows in the file.

    Times and marks that only count may be given as ranges. Writing them out would cost more than reading the bits.
    """

    _times: NDArray[Any] | range
    _marks: NDArray[Any] | range
    values: NDArray[Any]

    @property
    def times(self) -> NDArray[Any]:
        return _written_out(self._times)

    @property
    def marks(self) -> NDArray[Any]:
        return _written_out(self._marks)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> Self:
        def part(axis: Any) -> Any:
            return axis.start + rows if isinstance(axis, range) and not isinstance(rows, slice) else axis[rows]

        values = self.values[rows] if isinstance(rows, slice) else self.values.take(rows, axis=0)
        return type(self)(part(self._times), part(self._marks), values)

    def holding(self, values: NDArray[Any]) -> Self:
        """The same rows with other values."""
        return type(self)(self._times, self._marks, values)


def _written_out(axis: NDArray[Any] | range) -> NDArray[Any]:
    return np.arange(axis.start, axis.stop) if isinstance(axis, range) else axis


@dataclass(frozen=True, kw_only=True)
class Trace:
    """`read` gives the channels at the listed positions of `names`, from the start, with NaN for an unknown value.

    The times are the file's own if it `has_stamps`, and else row numbers. `tick` is their unit in seconds, if known.
    `aliases` are further names of channels. With `is_real`, a channel that is named as an imaginary rail is idle.
    The bits must start within `most_idle` rows, since a small compressed file can hold hours of a constant.
    """

    names: list[str]
    read: Callable[[list[int], Progress], Iterator[Stretch]]
    name_mark: Callable[[Any], str]
    has_stamps: bool = False
    tick: float | None = None
    aliases: dict[str, int] = field(default_factory=dict)
    nominal: Nominal = field(default_factory=Nominal)
    is_real: bool = False
    most_idle: float = field(default_factory=lambda: MOST_IDLE_SAMPLES)
    notes: list[str] = field(default_factory=list)

    def between(self, start: float, stop: float) -> Self:
        """Only the rows from `start` to `stop` seconds."""
        if not (tick := self.tick):
            raise InputError("--window needs the file's times, or the --rate of its rows")

        def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
            for stretch in filter(len, self.read(chosen, progress)):
                seconds = stretch.times * tick
                yield stretch[np.flatnonzero((seconds >= start) & (seconds <= stop))]
                if seconds[-1] > stop:
                    return

        return replace(self, read=read)

    def search(self, chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        """For finding where the bits start. A stretch in which nothing changes is cut to one row."""
        passed = 0
        for stretch in gathered(self.read(chosen, progress), _SEARCHED_ROWS):
            yield stretch if (stretch.values[1:] != stretch.values[:-1]).any() else stretch[-1:]
            if (passed := passed + len(stretch)) > self.most_idle:
                raise idle_error(self.most_idle, "give --window")

    def place(self, stretch: Stretch, row: int) -> str:
        mark = self.name_mark(stretch.marks[row])
        return f"{stretch.times[row] * self.tick:.12g} s ({mark})" if self.tick else mark


def sequence_trace(blocks: Callable[[Progress], Iterable[NDArray[Any]]], iq: bool) -> Trace:
    """Of one run of numbers. With `iq` they are of the two rails in turn."""

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        return counted(rows[:, chosen] for rows in in_rows(blocks(progress), 1 + iq))

    return Trace(names=["real", "imag"] if iq else [""], read=read, name_mark="bit {}".format)


def in_rows(blocks: Iterable[NDArray[Any]], width: int) -> Iterator[NDArray[Any]]:
    """The blocks' numbers, `width` to a row. Any that are left over at the end are dropped."""
    rest = np.empty(0)
    for block in blocks:
        numbers = np.append(rest, block) if len(rest) else block.ravel()
        whole, rest = np.split(numbers, [len(numbers) // width * width])
        if len(whole):
            yield whole.reshape(-1, width)


def counted(blocks: Iterable[NDArray[Any]]) -> Iterator[Stretch]:
    """Of rows that have only their numbers for times and marks."""
    done = 0
    for values in blocks:
        rows = range(done, done := done + len(values))
        yield Stretch(rows, rows, values)


def joined(stretches: Iterable[Stretch]) -> Stretch:
    parts = zip(*((stretch.times, stretch.marks, stretch.values) for stretch in stretches), strict=True)
    return Stretch(*map(np.concatenate, parts))


def gathered(stretches: Iterable[Stretch], rows: int) -> Iterator[Stretch]:
    """Joined until each has so many `rows`, but for the last."""
    held: list[Stretch] = []
    count = 0
    for stretch in filter(len, stretches):
        held.append(stretch)
        if (count := count + len(stretch)) >= rows:
            yield joined(held) if len(held) > 1 else stretch
            held, count = [], 0
    if held:
        yield joined(held)


def overlapping(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """Each stretch after the last row of the one before, so that every step between rows is seen once."""
    last = None
    for stretch in filter(len, stretches):
        yield stretch if last is None else joined([last, stretch])
        last = stretch[-1:]
