"""What the user says about how bits are taken from a file."""

import math
from dataclasses import dataclass
from numbers import Integral

from lsdq.errors import InputError
from lsdq.signals.options import ReadOptions

EDGES = {"rising": 1, "falling": -1}
WORD_BYTES = (1, 2, 3, 4, 8)
_MOST_INTERLEAVED = 64


@dataclass(frozen=True, kw_only=True)
class BitOptions(ReadOptions):
    """The keyword arguments of :func:`~lsdq.read_bits`."""

    bit_rate: float | None = None
    clock: str | int | None = None
    edge: str = "rising"
    start: str | int | None = None
    window: tuple[float, float] | None = None
    packed_bits: str | None = None
    word_bytes: int | None = None
    interleaved: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bit_rate is not None and not 0 < self.bit_rate < math.inf:
            raise InputError(f"--bit-rate must be a number of Hz above 0, not {self.bit_rate}")
        if self.edge not in EDGES:
            raise InputError(f"--edge takes rising or falling, not {self.edge!r}")
        if self.window and not self.window[0] < self.window[1]:
            raise InputError("--window must start before it ends")
        if self.packed_bits not in (None, "msb", "lsb"):
            raise InputError(f"--packed-bits takes msb or lsb, not {self.packed_bits!r}")
        size, count = self.word_bytes, self.interleaved
        if size is not None and not (self.packed_bits and isinstance(size, Integral) and size in WORD_BYTES):
            raise InputError("--word-bytes takes 1, 2, 3, 4 or 8, and goes with --packed-bits")
        if count is not None and not (isinstance(count, Integral) and 1 <= count <= _MOST_INTERLEAVED):
            raise InputError(f"--interleaved takes a number of channels from 1 to {_MOST_INTERLEAVED}, not {count}")
