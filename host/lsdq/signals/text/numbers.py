"""Parse the block into numbers: plain stretches by NumPy, and any other cell by cell."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.text.cells import Kind, kind_of, parse_number
from lsdq.signals.text.dialect import SPACES, Dialect
from lsdq.signals.text.layout import EMPTY_CELL, Block, is_blank, is_comment

STRETCH_LINES = 4096


@dataclass(frozen=True)
class Numbers:
    """`values` has a row for each line of data, with NaN for a cell that is no number. `lines` has their indices."""

    values: NDArray[np.float64]
    lines: NDArray[np.intp]


def parse_block(lines: list[str], dialect: Dialect, block: Block, width: int, progress: Progress) -> Numbers:
    """A number past the first `width` cells is refused: the row's cells may all have shifted."""
    values, indices = [], []
    for start in range(block.start, block.stop, STRETCH_LINES):
        stretch = range(start, min(start + STRETCH_LINES, block.stop))
        kept = [index for index in stretch if lines[index][:1].isdigit() or not _is_skipped(lines[index], block)]
        rows = _parse_plain([lines[index] for index in kept], dialect, block, width)
        if rows is None:
            rows = np.array([_parse_row(lines, index, dialect, block, width) for index in kept])
        progress("reading the numbers", start, block.stop)
        values.append(rows.reshape(-1, len(block.positions)))
        indices.append(np.array(kept, dtype=np.intp))
    return Numbers(np.concatenate(values), np.concatenate(indices))


def _is_skipped(line: str, block: Block) -> bool:
    return is_blank(line) or is_comment(line) or (line == EMPTY_CELL and len(block.positions) > 1)


def _parse_plain(lines: list[str], dialect: Dialect, block: Block, width: int) -> NDArray[np.float64] | None:
    text = "\n".join(lines)
    if block.stamps or not text.strip() or (dialect.decimal == "," and ("." in text or dialect.separator == ",")):
        return None
    if dialect.decimal == ",":
        lines = text.replace(",", ".").split("\n")
    separator = None if dialect.separator == SPACES else dialect.separator
    if (
        separator
        and separator in text
        and any(line.rstrip(f"{separator} ").count(separator) >= width for line in lines)
    ):
        return None
    try:
        # With white space as the separator, loadtxt itself refuses rows of another width.
        columns = block.positions if separator else None
        rows = np.loadtxt(lines, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape == (len(lines), len(block.positions)) else None


def _parse_row(lines: list[str], index: int, dialect: Dialect, block: Block, width: int) -> list[float]:
    cells = dialect.split(lines[index])
    # Settings beside the block start with their name, so only a number straight after the row counts.
    if len(cells) > width and kind_of(cells[width], dialect.decimal) is Kind.NUMBER:
        raise InputError(
            f"line {index + 1}: the table is ambiguous: this row has more numbers than the others "
            f"({lines[index].strip()[:60]!r}); mend it"
        )
    return [parse_number(cells[at], dialect.decimal) if at < len(cells) else math.nan for at in block.positions]
