"""Read a table of text: decode it, find its dialect and layout, parse it, and name its columns."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.axes import split_axes
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording
from lsdq.signals.stated import Stated, stated_timing
from lsdq.signals.text import ila, labview
from lsdq.signals.text.cells import CLOCK, normalise, parse_stamp
from lsdq.signals.text.decoding import read_lines
from lsdq.signals.text.dialect import Dialect, find_dialect
from lsdq.signals.text.layout import Block, Headings, Layout, find_block, find_headings, is_blank, is_comment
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
        return ila.read_probes(lines, layout, options)
    options.check_unused("a table that is no ILA export", "signed")
    dialect, block, headings = layout.dialect, layout.block, layout.headings
    settings, sources = read_settings(lines, dialect, block)
    settings += own_settings
    stated = stated_timing(settings)
    notes += _blank_page_headings(lines, block)
    named_width = max((position + 1 for position, name in enumerate(headings.names) if name), default=0)
    numbers = parse_block(lines, dialect, block, max(block.positions[-1] + 1, named_width), progress)

    unwrapped = _unwrapped(lines, dialect, block, numbers)
    has_names = len(headings.names) == len(block.positions)
    if options.wrapped or (
        not has_names and is_wrapped(numbers.values, len(unwrapped.values), stated.length, options.channel is not None)
    ):
        columns = {0: unwrapped}
        notes.append(f"Read the rows one after another, as one signal of {len(unwrapped.values)} samples.")
    else:
        _check_last_line(lines, dialect, block, numbers, stated)
        notes += _omissions(lines, block, headings, numbers, stated)
        if not headings.names and len(block.positions) >= max(FEWEST_CELLS_ACROSS, len(numbers.lines) + 1):
            columns = {row: _row_as_column(lines, dialect, block, numbers, row) for row in range(len(numbers.lines))}
        else:
            numbers = _without_idle_ends(lines, dialect, block, numbers, notes)
            columns = _columns(lines, dialect, block, numbers, headings)
    recording = split_axes(columns, settings, options, sources)
    return replace(recording, notes=notes + recording.notes)


def find_layout(lines: list[str], options: ReadOptions) -> Layout:
    """From all the lines of a signal, or from the first lines of bits."""
    if layout := ila.find_layout(lines, options):
        return layout
    dialect = find_dialect(lines, options.delimiter, options.decimal)
    block = find_block(lines, dialect)
    return Layout(dialect, block, find_headings(lines, dialect, block))


def _blank_page_headings(lines: list[str], block: Block) -> list[str]:
    """A printed table repeats its heading on each page."""
    heading = {line.strip() for line in lines[max(block.start - 2, 0) : block.start]} - {""}
    repeats = [at for at in range(block.start, block.stop) if lines[at].strip() in heading] if heading else []
    for at in repeats:
        lines[at] = ""
    return [f"Passed over the repeated heading, first at line {repeats[0] + 1}."] if repeats else []


def _unwrapped(lines: list[str], dialect: Dialect, block: Block, numbers: Numbers) -> Column:
    width = len(block.positions)
    last = dialect.split(lines[numbers.lines[-1]])
    lacking = sum(position >= len(last) or not last[position].strip() for position in block.positions)
    return Column(
        "",
        numbers.values.ravel()[: numbers.values.size - lacking],
        place=lambda index: f"line {numbers.lines[index // width] + 1}, column {block.positions[index % width] + 1}",
        spelling=lambda index: _cell(lines[numbers.lines[index // width]], dialect, block.positions[index % width]),
    )


def _cell(line: str, dialect: Dialect, position: int) -> str:
    cells = dialect.split(line)
    return cells[position].strip()[:60] if position < len(cells) else ""


def _columns(
    lines: list[str], dialect: Dialect, block: Block, numbers: Numbers, headings: Headings
) -> dict[int, Column]:
    def column_at(index: int, position: int) -> Column:
        name, unit = headings.at(position)
        return Column(
            name,
            numbers.values[:, index],
            unit,
            place=lambda row: f"line {numbers.lines[row] + 1}" + ("" if name else f", column {position + 1}"),
            spelling=lambda row: _cell(lines[numbers.lines[row]], dialect, position),
        )

    columns = {position: column_at(index, position) for index, position in enumerate(block.positions)}
    stamps = {position: columns.pop(position) for position in block.stamps}
    if not stamps:
        return columns
    # Of a date column and a clock column, the clock is the time axis.
    clocks = [at for at in block.stamps if CLOCK.fullmatch(normalise(_cell(lines[block.stop - 1], dialect, at)))]
    position = (clocks or block.stamps)[0]
    return columns | {
        position: _elapsed(stamps[position], lambda row: _date(lines[numbers.lines[row]], dialect, block))
    }


def _date(line: str, dialect: Dialect, block: Block) -> list[str]:
    return [TIME_OF_DAY.sub("", _cell(line, dialect, position)) for position in block.stamps]


def _elapsed(stamps: Column, date: Callable[[int], object]) -> Column:
    """Dates and clock readings as seconds from the first. `date` gives a row's date as it is written."""
    assert stamps.spelling
    seconds, fractions = np.array([parse_stamp(stamps.spelling(row)) for row in range(len(stamps.values))]).T
    if np.all(seconds < SECONDS_IN_A_DAY):
        if date(0) == date(-1):
            seconds = np.unwrap(seconds, period=SECONDS_IN_A_DAY)
        else:  # 01/02 may be either of two dates, so each new one is taken for the next day
            changes = [one != after for one, after in pairwise(map(date, range(len(seconds))))]
            seconds = seconds + SECONDS_IN_A_DAY * np.cumsum([0, *changes])
    # Rounding restores the stamps' own digits.
    elapsed = np.round((seconds - seconds[0]) + (fractions - fractions[0]), 12)
    return replace(stamps, name=stamps.name or "time", unit="s", is_clock=True, values=elapsed)


def _row_as_column(lines: list[str], dialect: Dialect, block: Block, numbers: Numbers, row: int) -> Column:
    line = lines[numbers.lines[row]]
    return Column(
        _cell(line, dialect, 0) if block.positions[0] > 0 else "",
        numbers.values[row],
        place=lambda index: f"line {numbers.lines[row] + 1}, column {block.positions[index] + 1}",
        spelling=lambda index: _cell(line, dialect, block.positions[index]),
    )


def _without_idle_ends(lines: list[str], dialect: Dialect, block: Block, numbers: Numbers, notes: list[str]) -> Numbers:
    """Oscilloscopes write times with no values where the screen is wider than the record."""

    def is_idle(row: int) -> bool:
        cells = dialect.split(lines[numbers.lines[row]])
        return len(cells) > block.positions[-1] > block.positions[0] and not any(
            cells[at].strip() for at in block.positions[1:]
        )

    count = len(numbers.lines)
    start = next((row for row in range(count) if not is_idle(row)), count)
    stop = next((row + 1 for row in reversed(range(count)) if not is_idle(row)), 0)
    if not 0 < stop - start < count:
        return numbers
    notes.append(f"Left out {start} rows at the start and {count - stop} at the end, which have a time but no values.")
    return Numbers(numbers.values[start:stop], numbers.lines[start:stop])


def _check_last_line(lines: list[str], dialect: Dialect, block: Block, numbers: Numbers, stated: Stated) -> None:
    """A file may lack its last line end and be whole. Refuse it if anything else shows that it was cut."""
    if block.stop < len(lines):
        if lines[-1].strip() in ("+", "."):
            raise InputError(f"line {len(lines)}: the file is cut off within its last row")
        return
    last, before = lines[-1], [lines[index] for index in numbers.lines[-1 - ROWS_THAT_SET_THE_FORMAT : -1]]
    position = block.positions[-1]
    lacks_a_value = len(before) > 0 and np.isnan(numbers.values[-1, -1]) and not np.isnan(numbers.values[-2, -1])
    is_short = stated.length is not None and len(numbers.lines) < stated.length
    cells = [_cell(line, dialect, position) for line in before]
    if lacks_a_value or is_short or _lacks_digits(_cell(last, dialect, position), cells, dialect.decimal):
        raise InputError(
            f"line {len(lines)}: the file is cut off: it ends {last.strip()[-60:]!r}, with no line end; "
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


def _omissions(lines: list[str], block: Block, headings: Headings, numbers: Numbers, stated: Stated) -> list[str]:
    """Notes on whatever was passed over that might have been data."""
    notes = []
    if stated.length is not None and len(numbers.lines) < stated.length:
        notes.append(f"The header announces {stated.length} samples and there are {len(numbers.lines)}: is it cut off?")
    skipped = block.stop - block.start - len(numbers.lines)
    if skipped and len(block.positions) == 1:
        notes.append(f"Passed over {skipped} empty or comment lines among the samples.")
    # Names after the last column of numbers head remarks or settings, unless the first column is the only one.
    names = headings.names[: block.positions[-1] or None]
    passed_over = [name for at, name in enumerate(names) if name and at not in block.positions]
    if passed_over:
        notes.append(f"Found no numbers under {', '.join(map(repr, passed_over))}.")
    footer = [at for at in range(block.stop, len(lines)) if not (is_blank(lines[at]) or is_comment(lines[at]))]
    if footer:
        notes.append(f"Passed over the text from line {footer[0] + 1} on: {lines[footer[0]].strip()[:40]!r}.")
    return notes
