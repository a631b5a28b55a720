"""What a file of bits means for a recording that it drives."""

from collections.abc import Iterable, Iterator

import numpy as np

from lsdq.bits import Bits
from lsdq.captures.layout import Rows
from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError


class Stimulus:
    """Blocks of rows of ±1, or a file's bits with what it says of them, or None. All are read once it has `ended`."""

    def __init__(self, source: Bits | Iterable[Rows] | None, port: str) -> None:
        if source is not None and port != "sim":
            raise InputError("only the virtual board's pins can be driven; use --port sim, or leave out --stimulus")
        self._file = source if isinstance(source, Bits) else None
        self._blocks = source.blocks() if isinstance(source, Bits) else source
        self.rows_read = 0
        self.ended = False

    def __bool__(self) -> bool:
        return self._blocks is not None

    def __iter__(self) -> Iterator[Rows]:
        for rows in map(np.asarray, () if self._blocks is None else self._blocks):
            if rows.ndim != 2 or rows.shape[1] not in (1, 2):
                raise InputError(f"a block of the stimulus must be rows of one or two rails, not of shape {rows.shape}")
            self.rows_read += len(rows)
            yield rows
        self.ended = True

    def rails(self, asked: int | None) -> int:
        """How many to record. By default, those that carry the signal."""
        file = self._file
        if file and (asked, file.rails) == (2, 1):
            raise InputError(f"{file.path} has one rail; add --iq to read two, or leave out --rails")
        if asked is not None:
            return asked
        capture = file and file.capture
        if capture and not capture.recorded and capture.framing.rails_in_use(capture.settings) == 1:
            return 1
        return file.rails if file else 1

    def nominal_at(self, bit_rate: float) -> Nominal:
        """The file's settings, for the same bits at another rate."""
        if not (self._file and self._file.rate):
            return Nominal()
        return self._file.nominal.reclocked(self._file.rate, bit_rate)

    def warnings(self) -> Iterator[str]:
        if self._file and self._file.gaps:
            yield "the stimulus has gaps, and the filler in them was recorded as if it were bits"
