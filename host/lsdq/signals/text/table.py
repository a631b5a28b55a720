"""Read a table of text: decode it, find its dialect and layout, parse it, and name its columns."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.axes import split_axes
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording
from lsdq.signals.stated import stated_timing
from lsdq.signals.text import ila, labview
from lsdq.signals.text.cells import CLOCK, normalise, parse_stamp
from lsdq.signals.text.decoding import read_lines
from lsdq.signals.text.dialect import find_dialect
from lsdq.signals.text.layout import Block, Layout, find_block, find_headings, is_blank, is_comment
from lsdq.signals.text.numbers import Numbers, parse_block
from lsdq.signals.text.settings import read_settings
from lsdq.signals.text.wrapped import is_wrapped
from lsdq.signals.vocabulary import SECONDS_IN_A_DAY

FEWEST_CELLS_ACROSS = 32  # for a table with more columns than rows to be read along its rows
ROWS_THAT_SET_THE_FORMAT = 20
TIME_OF_DAY = re.compile(r"\d+:[\d:.,]+ ?(?:[AP]M)?", re.IGNORECASE)


def read_table(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    # Lines that are passed over are blanked, not dropped, so that messages give the file's own line numbers.
    lines = read_lines(path, progress)
    if options.skip_rows and not any(lines[options.skip_rows :]):
        raise InputError(f"--skip-rows {options.skip_rows} leaves nothing of it")
    lines[: options.skip_rows] = [""] * options.skip_rows
    own_settings, notes = labview.strip_headers(lines)
    layout = find_layout(lines, options)
    if layout.is_ila:
        return ila.read_probes(layout, options)
    options.check_unused("a table that is no ILA export", "signed")
    settings, sources = read_settings(layout)
    settings += own_settings
    stated_length = stated_timing(settings).length
    notes += _blank_page_headings(lines, layout.block)
    numbers = parse_block(layout, progress)

    unwrapped, (rows, width), names = _unwrapped(numbers), numbers.values.shape, layout.headings.names
    if options.wrapped or (
        len(names) != width
        and is_wrapped(numbers.values, len(unwrapped.values), stated_length, options.channel is not None)
    ):
        columns = {0: unwrapped}
        notes.append(f"Read the rows one after another, as one signal of {len(unwrapped.values)} samples.")
    else:
        is_short = rows < (stated_length or 0)
        _check_last_line(numbers, is_short)
        notes += [f"The header announces {stated_length} samples and there are {rows}: is it cut off?"] * is_short
        notes += _omissions(layout, rows)
        if not names and width >= max(FEWEST_CELLS_ACROSS, rows + 1):
            columns = {row: _row_as_column(numbers, row) for row in range(rows)}
        else:
            columns = _columns(_without_idle_ends(numbers, notes))
    recording = split_axes(columns, settings, options, sources)
    return replace(recording, notes=notes + recording.notes)


def find_layout(lines: list[str], options: ReadOptions) -> Layout:
    """From all the lines of a signal, or from the first lines of bits."""
    if layout := ila.find_layout(lines, options):
        return layout
    dialect = find_dialect(lines, options.delimiter, options.decimal)
    block = find_block(lines, dialect)
    return Layout(lines, dialect, block, find_headings(lines, dialect, block))


def _blank_page_headings(lines: list[str], block: Block) -> list[str]:
    """A printed table repeats its heading on each page."""
    heading = {line.strip() for line in lines[max(block.start - 2, 0) : block.start]} - {""}
    repeats = [at for at in range(block.start, block.stop) if lines[at].strip() in heading] if heading else []
    for at in repeats:
        lines[at] = ""
    return [f"Passed over the repeated heading, first at line {repeats[0] + 1}."] if repeats else []


def _unwrapped(numbers: Numbers) -> Column:
    positions, last = numbers.layout.block.positions, numbers.cells(-1)
    lacking = sum(position >= len(last) or not last[position] for position in positions)
    values = numbers.values.ravel()[: numbers.values.size - lacking]
    return numbers.column(values, lambda index: (index // len(positions), positions[index % len(positions)]))


def _row_as_column(numbers: Numbers, row: int) -> Column:
    positions = numbers.layout.block.positions
    name = numbers.cell(row, 0) if positions[0] > 0 else ""
    return numbers.column(numbers.values[row], lambda index: (row, positions[index]), name)


def _columns(numbers: Numbers) -> dict[int, Column]:
    def column_at(position: int, values: NDArray[np.float64]) -> Column:
        return numbers.column(values, lambda row: (row, position), *numbers.layout.headings.at(position))

    block = numbers.layout.block
    pairs = zip(block.positions, numbers.values.T, strict=True)
    columns = {position: column_at(position, values) for position, values in pairs if position not in block.stamps}
    if block.stamps:  # of a date column and a clock column, the clock is the time axis
        at = max(block.stamps, key=lambda position: bool(CLOCK.fullmatch(normalise(numbers.cell(-1, position)))))
        stamps = column_at(at, _elapsed(numbers, at))
        columns[at] = replace(stamps, name=stamps.name or "time", unit="s", is_clock=True)
    return columns


def _elapsed(numbers: Numbers, position: int) -> NDArray[np.float64]:
    """Dates and clock readings as seconds from the first."""

    def date(row: int) -> list[str]:
        return [TIME_OF_DAY.sub("", numbers.cell(row, at)) for at in numbers.layout.block.stamps]

    rows = range(len(numbers.lines))
    seconds, fractions = np.array([parse_stamp(numbers.cell(row, position)) for row in rows]).T
    if np.all(seconds < SECONDS_IN_A_DAY):
        if date(0) == date(-1):
            seconds = np.unwrap(seconds, period=SECONDS_IN_A_DAY)
        else:  # 01/02 may be either of two dates, so each new one is taken for the next day
            changes = [one != after for one, after in pairwise(map(date, rows))]
            seconds = seconds + SECONDS_IN_A_DAY * np.cumsum([0, *changes])
    # Rounding restores the stamps' own digits.
    return np.asarray(np.round((seconds - seconds[0]) + (fractions - fractions[0]), 12))


def _without_idle_ends(numbers: Numbers, notes: list[str]) -> Numbers:
    """Oscilloscopes write times with no values where the screen is wider than the record."""

    def is_idle(row: int) -> bool:
        cells, positions = numbers.cells(row), numbers.layout.block.positions
        return len(cells) > positions[-1] > positions[0] and not any(cells[at] for at in positions[1:])

    count = len(numbers.lines)
    start = next((row for row in range(count) if not is_idle(row)), count)
    stop = next((row + 1 for row in reversed(range(count)) if not is_idle(row)), 0)
    if not 0 < stop - start < count:
        return numbers
    notes.append(f"Left out {start} rows at the start and {count - stop} at the end, which have a time but no values.")
    return Numbers(numbers.layout, numbers.values[start:stop], numbers.lines[start:stop])


def _check_last_line(numbers: Numbers, is_short: bool) -> None:
    """A file may lack its last line end and be whole. Refuse it if anything else shows that it was cut."""
    lines, block = numbers.layout.lines, numbers.layout.block
    if block.stop < len(lines):
        if lines[-1].strip() in ("+", "."):
            raise InputError(f"line {len(lines)}: the file is cut off within its last row")
        return
    rows = range(len(numbers.lines))[-1 - ROWS_THAT_SET_THE_FORMAT :]
    *earlier, last = (numbers.cell(row, block.positions[-1]) for row in rows)
    lacks_a_value = earlier and np.isnan(numbers.values[-1, -1]) and not np.isnan(numbers.values[-2, -1])
    if lacks_a_value or is_short or _lacks_digits(last, earlier, numbers.layout.dialect.decimal):
        raise InputError(
            f"line {len(lines)}: the file is cut off: it ends {lines[-1].strip()[-60:]!r}, with no line end; "
            "save it again, or delete that line"
        )


def _lacks_digits(cell: str, earlier: list[str], decimal: str) -> bool:
    """Whether the earlier cells are all padded to one format, and `cell` stops short of it."""

    def ending(number: str) -> str:
        return re.sub(r"\d", "0", "".join(number.partition(decimal)[1:])).replace("-", "+")

    endings = set(map(ending, earlier))
    is_padded = any("e" in number.lower() or re.search(r"[.,]\d+0$", number) for number in earlier)
    if len(earlier) < ROWS_THAT_SET_THE_FORMAT or len(endings) > 1 or not is_padded:
        return False
    usual = endings.pop()
    return usual != ending(cell) and usual.startswith(ending(cell))


def _omissions(layout: Layout, rows: int) -> list[str]:
    """Notes on whatever was passed over that might have been data."""
    lines, block, notes = layout.lines, layout.block, []
    skipped = block.stop - block.start - rows
    if skipped and len(block.positions) == 1:
        notes.append(f"Passed over {skipped} empty or comment lines among the samples.")
    # Names after the last column of numbers head remarks or settings, unless the first column is the only one.
    names = layout.headings.names[: block.positions[-1] or None]
    passed_over = [name for at, name in enumerate(names) if name and at not in block.positions]
    if passed_over:
        notes.append(f"Found no numbers under {', '.join(map(repr, passed_over))}.")
    footer = [at for at in range(block.stop, len(lines)) if not (is_blank(lines[at]) or is_comment(lines[at]))]
    if footer:
        notes.append(f"Passed over the text from line {footer[0] + 1} on: {lines[footer[0]].strip()[:40]!r}.")
    return notes
