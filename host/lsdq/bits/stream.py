"""A file of bits that has been opened, and is read as it is needed."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from lsdq.captures import Capture
from lsdq.captures.layout import Rows
from lsdq.captures.nominal import Nominal
from lsdq.reporting import Progress, ignore
from lsdq.signals.reading import naming

STAGE = "reading the bits"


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
