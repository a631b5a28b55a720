"""Text that is one sequence of bits, such as 0110… or 1,-1,…, on one line or wrapped over many."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.bits.formats.scanning import scan_rows
from lsdq.bits.trace import Stretch, Trace
from lsdq.reporting import Progress
from lsdq.signals import content

LONGEST_ROW = 1 << 14  # characters; a longer line is a sequence
_SEPARATORS_TO_LINES = bytes.maketrans(b",; \t\r", b"\n" * 5)
_DIGIT_VALUES = np.full(256, np.nan, np.float32)
_DIGIT_VALUES[list(b"01")] = 0, 1


def read_sequence(
    path: Path, skip: int, iq: bool, rate: float | None, notes: list[str], *, of_digits: bool, is_long: bool
) -> Trace:
    """Values that run on from line to line, after `skip` bytes. A line that `is_long` is cut between two of them."""

    def numbers(progress: Progress) -> Iterator[NDArray[np.floating]]:
        ends = b"\n" if not is_long else b"\n01" if of_digits else b"\n,; \t"
        for block in content.text_blocks(path, progress, skip=skip, ends=ends):
            if b"#" in block or b"/" in block:
                block = re.sub(rb"(?:#|//).*", b"", block)
            if of_digits:
                yield _DIGIT_VALUES[np.frombuffer(block.translate(None, b" \t\r\n"), np.uint8)]
            else:
                lines = block.translate(_SEPARATORS_TO_LINES) + b"\n"
                yield scan_rows(lines, -1, np.array([0]), np.array([10]), 0)[0][:, 0]

    return sequence_trace(numbers, iq, rate, notes)


def sequence_trace(
    numbers: Callable[[Progress], Iterator[NDArray[Any]]], iq: bool, rate: float | None, notes: list[str]
) -> Trace:
    """With `iq` the numbers are of the two rails in turn."""
    width = 2 if iq else 1

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        done, rest = 0, np.empty(0, np.float32)
        for values in numbers(progress):
            count = len(values := np.concatenate([rest, values])) // width
            rest = values[count * width :]
            yield Stretch.counted(done, values[: count * width].reshape(-1, width)[:, chosen])
            done += count

    names = ["real", "imag"] if iq else [""]
    return Trace(names=names, read=read, name_mark="bit {}".format, tick=rate and 1 / rate, notes=notes)


def has_one_line(path: Path, skip: int) -> bool:
    """Or a first line too long to be read in any other way."""
    text = b"".join(islice(content.blocks(path), content.LONGEST_LINE // content.BLOCK_BYTES + 1))
    return not text[skip:].partition(b"\n")[2].strip()
