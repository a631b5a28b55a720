"""Text that is one sequence of bits, such as 0110… or 1,-1,…, on one line or wrapped over many."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.bits.formats.scanning import scan_rows
from lsdq.bits.trace import Stretch, Trace
from lsdq.reporting import Progress

_SEPARATORS_TO_LINES = bytes.maketrans(b",; \t\r", b"\n" * 5)
_DIGIT_VALUES = np.full(256, np.nan, np.float32)
_DIGIT_VALUES[list(b"01")] = 0, 1


def digits(block: bytes) -> NDArray[np.floating]:
    return _DIGIT_VALUES[np.frombuffer(_without_comments(block).translate(None, b" \t\r\n"), np.uint8)]


def numbers(block: bytes) -> NDArray[np.floating]:
    lines = _without_comments(block).translate(_SEPARATORS_TO_LINES) + b"\n"
    return scan_rows(lines, -1, np.array([0]), np.array([10]), 0)[0][:, 0]


def _without_comments(block: bytes) -> bytes:
    return re.sub(rb"(?:#|//).*", b"", block) if b"#" in block or b"/" in block else block


def sequence_trace(
    blocks: Callable[[Progress], Iterator[NDArray[Any]]], iq: bool, rate: float | None, notes: list[str]
) -> Trace:
    """With `iq` the numbers are of the two rails in turn."""
    width = 2 if iq else 1

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        done, rest = 0, np.empty(0, np.float32)
        for values in blocks(progress):
            count = len(values := np.concatenate([rest, values])) // width
            rest = values[count * width :]
            yield Stretch.counted(done, values[: count * width].reshape(-1, width)[:, chosen])
            done += count

    names = ["real", "imag"] if iq else [""]
    return Trace(names=names, read=read, name_mark="bit {}".format, tick=rate and 1 / rate, notes=notes)
