"""A table of results: rounded for the terminal, and in full as CSV."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from lsdq.signals.atomic import replacing

Cell = str | int | float | None

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
UNLIMITED_WIDTH = 10_000


@dataclass(frozen=True)
class Column:
    """`key` heads the CSV column, and `heading` the terminal's, where numbers take `format`.

    A column with no heading is in the CSV alone.
    """

    key: str
    heading: str | None = None
    format: str = "g"


@dataclass(frozen=True)
class Table:
    """Each row has a cell for each column. None and NaN mean that there is no value."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()

    @classmethod
    def of(
        cls, title: str, columns: Sequence[Column], records: Iterable[Mapping[str, Cell]], notes: Sequence[str] = ()
    ) -> Self:
        """From rows by column key, which may have more keys than the table has columns."""
        return cls(title, columns, [[record[column.key] for column in columns] for record in records], notes)

    def show(self, console: Console) -> None:
        """Print the table. It overruns a narrow terminal sooner than cut a number short."""
        grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        shown = [(index, column) for index, column in enumerate(self.columns) if column.heading is not None]
        for index, column in shown:
            is_text = all(isinstance(row[index], str | None) for row in self.rows)
            grid.add_column(Text(column.heading or ""), justify="left" if is_text else "right", no_wrap=True)
        for row in self.rows:
            grid.add_row(*(Text(_rounded(row[index], column.format)) for index, column in shown))
        grid.width = console.measure(grid, options=console.options.update_width(UNLIMITED_WIDTH)).maximum
        console.print(Text(self.title, style="bold"))
        console.print(grid, crop=False)
        for note in self.notes:
            console.print(Text(note))
        console.print()

    def records(self) -> list[dict[str, Cell]]:
        """The rows by column key, fit for JSON."""
        keys = [column.key for column in self.columns]
        return [
            {key: None if _is_missing(cell) else cell for key, cell in zip(keys, row, strict=True)} for row in self.rows
        ]

    def write_csv(self, path: Path) -> None:
        with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(column.key for column in self.columns)
            writer.writerows([_in_full(cell) for cell in row] for row in self.rows)


def _is_missing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _rounded(cell: Cell, number_format: str) -> str:
    if _is_missing(cell):
        return "–"
    return cell if isinstance(cell, str) else format(cell, number_format)


def _in_full(cell: Cell) -> str:
    if _is_missing(cell):
        return ""
    # A spreadsheet would run such text as a formula.
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else str(cell)
