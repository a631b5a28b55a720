"""From the board's numbered blocks to the stretch of samples that was asked for, with its gaps."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.pins.live import LiveTransfer, Waiting
from lsdq.reporting import Notify, Progress
from lsdq_model.pins import BLOCK_BITS_SIZE, BLOCK_NUMBER_SIZE

Piece = tuple[int, NDArray[Any]]
"""How many samples were lost, and the rows that follow those."""

_NUMBERS = 1 << 8 * BLOCK_NUMBER_SIZE


class BlockReader:
    """Twin: :class:`lsdq_gateware.pins.recorder.Blocker`, which it undoes."""

    def __init__(self) -> None:
        self._unread = b""
        self._expected = 0
        self._left_in_block = 0

    def read(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Yield pairs: how many bytes of bits were lost, and the bytes that follow those."""
        self._unread += data
        while len(self._unread) > (0 if self._left_in_block else BLOCK_NUMBER_SIZE):
            skipped = 0
            if not self._left_in_block:
                number = int.from_bytes(self._take(BLOCK_NUMBER_SIZE), "little")
                skipped, self._expected = (number - self._expected) % _NUMBERS, number + 1
                self._left_in_block = BLOCK_BITS_SIZE
            bits = self._take(self._left_in_block)
            self._left_in_block -= len(bits)
            yield skipped * BLOCK_BITS_SIZE, bits

    def _take(self, size: int) -> bytes:
        taken, self._unread = self._unread[:size], self._unread[size:]
        return taken


def arrivals(transfer: LiveTransfer, awaited: Sequence[str], notify: Notify) -> Iterator[tuple[int, bytes]]:
    """What a `BlockReader` makes of a run, without end. The board may stand still for want of what is `awaited`."""
    waiting, reader = Waiting(", or for ".join(awaited), notify), BlockReader()
    for data in transfer:
        if awaited:
            waiting.watch(transfer)
        yield from reader.read(data)


@dataclass(frozen=True)
class Extent:
    """So many `samples`, or `seconds`, after the first `settle` seconds. With neither, all that a stimulus makes."""

    samples: int | None
    seconds: float | None
    settle: float

    def check(self, *, endless: bool) -> None:
        given = (self.samples is not None) + (self.seconds is not None)
        if given > 1 or given < endless:
            raise InputError("give the length as one of --samples and --seconds")
        if self.samples is not None and not (isinstance(self.samples, Integral) and self.samples > 0):
            raise InputError(f"the samples must be a whole number above 0, not {self.samples}")
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(f"the seconds must be a number above 0, not {self.seconds}")
        if not 0 <= self.settle < math.inf:
            raise InputError(f"--settle takes a number of seconds from 0 up, not {self.settle}")

    def first(self, rate: float) -> int:
        return round(self.settle * rate)

    def count(self, rate: float) -> int | None:
        return self.samples if self.seconds is None else max(round(self.seconds * rate), 1)

    def cut(
        self, pieces: Iterable[Piece], rate: float, supply: Callable[[], tuple[int, bool]], progress: Progress
    ) -> Iterator[Piece]:
        """The part of `pieces` within this extent. `supply` says how many a stimulus has made, and if that is all."""
        first, count, position = self.first(rate), self.count(rate), 0
        for lost, rows in pieces:
            # The board reads a stimulus well ahead, so its end is known in time.
            made, is_all = supply()
            end = min(first + (count or math.inf), made if is_all else math.inf)
            if end <= first:
                raise InputError(f"the stimulus makes {made:,} samples, and --settle leaves out the first {first:,}")
            arrived = position + lost
            start, stop = (int(min(max(at, first), end)) for at in (arrived, arrived + len(rows)))
            yield start - min(max(position, first), start), rows[max(start - arrived, 0) :][: stop - start]
            position = arrived + len(rows)
            progress("recording", stop - first, count or made - first)
            if position >= end:
                return

    def warnings(self, rate: float, recorded: int) -> Iterator[str]:
        if recorded < (self.count(rate) or 0):
            yield f"the stimulus ends after {recorded:,} samples, and so does the recording"
