"""Parse the block into numbers: plain stretches by NumPy, and any other cell by cell."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.recording import Column
from lsdq.signals.text.cells import Kind, kind_of, parse_number
from lsdq.signals.text.dialect import SPACES
from lsdq.signals.text.layout import EMPTY_CELL, Layout, is_blank, is_comment

STRETCH_LINES = 4096


@dataclass(frozen=True)
class Numbers:
    """`values` has a row for each of the `lines` that hold data, with NaN for a cell that is no number."""

    layout: Layout
    values: NDArray[np.float64]
    lines: NDArray[np.intp]

    def cells(self, row: int) -> list[str]:
        return [cell.strip() for cell in self.layout.dialect.split(self.layout.lines[self.lines[row]])]

    def cell(self, row: int, position: int) -> str:
        return "".join(self.cells(row)[position : position + 1])[:60]

    def column(
        self, values: NDArray[np.float64], where: Callable[[int], tuple[int, int]], name: str = "", unit: str = ""
    ) -> Column:
        """`where` gives the row and the position of each of the `values`, for messages."""

        def place(index: int) -> str:
            row, position = where(index)
            is_headed = name and name == self.layout.headings.at(position)[0]
            return f"line {self.lines[row] + 1}" + ("" if is_headed else f", column {position + 1}")

        return Column(name, values, unit, place, spelling=lambda index: self.cell(*where(index)))


def parse_block(layout: Layout, progress: Progress) -> Numbers:
    """A number past the last column that has numbers or a name is refused: the row's cells may all have shifted."""
    lines, block = layout.lines, layout.block
    width = 1 + max([block.positions[-1], *(position for position, name in enumerate(layout.headings.names) if name)])
    values, indices = [], []
    for start in range(block.start, block.stop, STRETCH_LINES):
        stretch = range(start, min(start + STRETCH_LINES, block.stop))
        kept = [index for index in stretch if lines[index][:1].isdigit() or not _is_skipped(lines[index], layout)]
        rows = _parse_plain([lines[index] for index in kept], layout, width)
        if rows is None:
            rows = np.array([_parse_row(index, layout, width) for index in kept])
        progress("reading the numbers", start, block.stop)
        values.append(rows.reshape(-1, len(block.positions)))
        indices.append(np.array(kept, dtype=np.intp))
    return Numbers(layout, np.concatenate(values), np.concatenate(indices))


def _is_skipped(line: str, layout: Layout) -> bool:
    return is_blank(line) or is_comment(line) or (line == EMPTY_CELL and len(layout.block.positions) > 1)


def _parse_plain(lines: list[str], layout: Layout, width: int) -> NDArray[np.float64] | None:
    text, dialect, block = "\n".join(lines), layout.dialect, layout.block
    if block.stamps or not text.strip() or (dialect.decimal == "," and ("." in text or dialect.separator == ",")):
        return None
    if dialect.decimal == ",":
        lines = text.replace(",", ".").split("\n")
    separator = None if dialect.separator == SPACES else dialect.separator
    if (
        separator
        and separator in text
        and max(line.rstrip(f"{separator} ").count(separator) for line in lines) >= width
    ):
        return None
    try:
        # With white space as the separator, loadtxt itself refuses rows of another width.
        columns = block.positions if separator else None
        rows = np.loadtxt(lines, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape == (len(lines), len(block.positions)) else None


def _parse_row(index: int, layout: Layout, width: int) -> list[float]:
    cells, decimal = layout.dialect.split(layout.lines[index]), layout.dialect.decimal
    # Settings beside the block start with their name, so only a number straight after the row counts.
    if len(cells) > width and kind_of(cells[width], decimal) is Kind.NUMBER:
        raise InputError(
            f"line {index + 1}: the table is ambiguous: this row has more numbers than the others "
            f"({layout.lines[index].strip()[:60]!r}); mend it"
        )
    return [parse_number(cells[at], decimal) if at < len(cells) else math.nan for at in layout.block.positions]
