"""A file of bits that has been opened, and is read as it is needed."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from lsdq.bits.trace import in_rows
from lsdq.captures import Capture
from lsdq.captures.layout import Rows
from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError
from lsdq.reporting import Progress, ignore
from lsdq.signals.content import naming
from lsdq.signals.options import ReadOptions


@dataclass(kw_only=True)
class Bits:
    """From :func:`lsdq.read_bits`. `rate` is in Hz, or None if neither the file nor the caller gave it.

    `nominal` is what the file says of its converter, and `gaps` are the ranges of samples that it marks as lost.
    `notes` tell of each choice that was made in reading; one about the file's end joins them when that is reached.
    A capture that lsdq converted is read whole, and `window` has the part of its input to keep, in seconds.
    """

    path: Path
    rails: int
    rate: float | None
    _read: Callable[[Progress], Iterator[Rows]]
    nominal: Nominal = field(default_factory=Nominal)
    gaps: tuple[tuple[int, int], ...] = ()
    notes: list[str] = field(default_factory=list)
    capture: Capture | None = None
    window: tuple[float, float] | None = None

    def blocks(self, progress: Progress = ignore) -> Iterator[Rows]:
        """All the bits, a bounded number at a time, as rows of ±1 with a column for each rail.

        Raises InputError when it comes to a fault in the file.
        """
        with nullcontext() if self.capture else naming(self.path):  # a capture names its own files
            yield from self._read(progress)

    def between(self, start: float, stop: float) -> Self:
        """Only the bits from `start` up to `stop` seconds after the first."""
        if self.capture and not self.capture.recorded:
            return replace(self, window=(start, stop))
        if not self.rate:
            raise InputError("--window is in seconds, so it needs the --bit-rate")
        first, end = (math.ceil(np.clip(time * self.rate - 1e-6, 0, 2.0**62)) for time in (start, stop))

        def read(progress: Progress) -> Iterator[Rows]:
            done = 0
            for rows in self._read(progress):
                if len(kept := rows[max(first - done, 0) : end - done]):
                    yield kept
                if (done := done + len(rows)) >= end:
                    break
            if min(done, end) <= first:
                raise InputError(f"--window {start:g}:{stop:g} holds none of the bits, which start at 0 s")

        gaps = tuple(
            (max(one, first) - first, min(to, end) - first) for one, to in self.gaps if one < end and to > first
        )
        moved = Nominal(first_index=(self.nominal.first_index or 0) + first) if self.nominal.stated() else Nominal()
        return replace(self, _read=read, gaps=gaps, nominal=self.nominal.updated(moved))

    def in_turns(self, count: int, options: ReadOptions) -> Self:
        """The chosen ones of `count` channels that take turns on this one rail."""
        if self.capture or self.rails > 1:
            raise InputError("--interleaved does not apply to a capture or to two rails")
        chosen, notes = choose_channels(count, options)
        self.notes.extend(notes)

        def read(progress: Progress) -> Iterator[Rows]:
            for turns in in_rows(self._read(progress), count):
                yield np.stack([turns[:, at] for at in chosen], axis=1)

        return replace(self, _read=read, rails=len(chosen), rate=self.rate and self.rate / count)


def choose_channels(count: int, options: ReadOptions) -> tuple[list[int], list[str]]:
    """The positions of one or two of `count` channels that have no names, and a note if the choice was ours."""
    positions = {str(at): at for at in range(count)} | ({"left": 0, "right": 1} if count > 1 else {})
    chosen = [positions.get(name.strip(), count) for name in str(options.channel or 0).lower().split(",")]
    if options.iq and len(chosen) == 1:
        chosen.append(chosen[0] + 1)
    if max(chosen) >= count or len(set(chosen)) != len(chosen) or len(chosen) != 1 + options.iq:
        raise InputError(f"--channel takes one of {', '.join(positions)}, and with --iq two of them")
    is_open_choice = count > len(chosen) and options.channel is None
    return chosen, [f"Used channel 0 of {count}. Choose with --channel."] * is_open_choice
