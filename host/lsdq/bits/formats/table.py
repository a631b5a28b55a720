"""Plain text, read block by block: a value or a row of them on each line, or one sequence.

The reader of signal files finds the layout, names and timing from the first lines. Only the scanning is done here.
"""

import codecs
import re
import string
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsdq.bits.formats import sigrok
from lsdq.bits.formats.recordings import time_axis
from lsdq.bits.formats.scanning import scan_rows, scan_sequence
from lsdq.bits.trace import Stretch, Trace, sequence_trace
from lsdq.errors import InputError
from lsdq.reporting import Progress, ignore
from lsdq.signals import content
from lsdq.signals.axes import split_axes
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording
from lsdq.signals.stated import stated_timing
from lsdq.signals.text import ila, labview
from lsdq.signals.text.dialect import SPACES
from lsdq.signals.text.layout import Layout
from lsdq.signals.text.settings import read_settings
from lsdq.signals.text.table import find_layout

_HEAD_LINES, _HEAD_BYTES = 400, 1 << 16
_WORD = re.compile(r'[^\s,;|"\[\]]+')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|nan")
_TRUTH = re.compile("true|false", re.IGNORECASE)  # as pandas, spreadsheets and JSON write a bit
_UNKNOWN = re.compile("[01]*+[xzu][01xzu]*+|nan", re.IGNORECASE)
_COMMENT_MARKS = ("#", ";", "%", "/")
_MOST_UNNAMED_COLUMNS = 8  # more are a sequence that was wrapped, unless a channel is asked for
_LONGEST_ROW = 1 << 14  # characters; a longer line is a sequence
_LONGEST_NUMBER = 20  # digits
_UNTIMED = "Left out the rows whose time is no number"


def read_table(path: Path, start: bytes, options: ReadOptions) -> Trace | None:
    """`start` is the first block of the text. Returns None for a table that is not plain, and must be read whole."""
    mark = codecs.BOM_UTF8 * start.startswith(codecs.BOM_UTF8)
    raw = start[len(mark) : _HEAD_BYTES].split(b"\n", _HEAD_LINES)
    if len(raw) > _HEAD_LINES or (len(raw) > 1 and len(start) >= min(_HEAD_BYTES, content.BLOCK_BYTES)):
        raw.pop()  # it goes on
    written = [line.decode(errors="replace").rstrip("\r") for line in raw]
    lines = [*map(_as_numbers, written), ""]
    try:
        layout = find_layout(lines, ReadOptions(decimal="."))
    except InputError:
        return None
    first, width = layout.block.start, len(layout.block.positions)
    rows = [at for at in range(first, len(raw)) if written[at].strip() and not written[at].startswith(_COMMENT_MARKS)]
    if not rows or labview.SIGNATURE.match(lines[0]):
        return None
    words = {word for at in rows for word in written[at].split()}
    are_digits = all(re.fullmatch("[01xXzZ]+", word) for word in words)
    are_digits &= len({word for word in words if len(word) > 1}) > 2 or max(map(len, words)) > _LONGEST_NUMBER
    if not (are_digits or layout.is_ila or _are_numbers([lines[at] for at in rows], layout)):
        return None
    skip, has_truths = len(mark) + sum(len(line) + 1 for line in raw[:first]), any(map(_TRUTH.search, words))
    is_long = len(raw[first]) > _LONGEST_ROW

    def blocks(progress: Progress) -> Iterator[bytes]:
        ends = b"\n" if not is_long else b"\n01" if are_digits else b"\n,; \t"
        for block in content.text_blocks(path, progress, skip=skip, ends=ends):
            if is_long and not are_digits and b"\n" in block.strip():
                raise content.long_line_error()  # each line may be a channel, and they are too long to hold
            yield block.lower().replace(b"true", b"1").replace(b"false", b"0") if has_truths else block

    is_wide = width > _MOST_UNNAMED_COLUMNS and not layout.headings.names
    has_channel_a_row = is_wide and (len(rows) == 2 or (is_long and not _has_one_line(path, skip)))
    if are_digits or (is_wide and options.channel is None and not has_channel_a_row):
        rate = stated_timing(read_settings(layout)[0]).rate
        notes = ["Took the lines as one sequence of bits."] * (len(rows) > 1)
        scan = partial(scan_sequence, are_digits=are_digits)
        trace = sequence_trace(lambda progress: map(scan, blocks(progress)), options.iq)
        return replace(trace, tick=rate and 1 / rate, notes=notes)
    return None if is_long or (is_wide and width > len(rows)) else _by_columns(blocks, layout)


def _as_numbers(line: str) -> str:
    """The line as a signal file would have it: with no brackets, and with numbers for truths and unknown states."""
    if len(line) > _LONGEST_ROW:
        line = line[:_LONGEST_ROW].rstrip("+-." + string.ascii_letters)
    if not all(any(form.fullmatch(word) for form in (_NUMBER, _TRUTH, _UNKNOWN)) for word in {*_WORD.findall(line)}):
        return re.sub(r"(?i)\bbit[ _]?rate\b", "fs", line.removeprefix("META "))
    line = _TRUTH.sub("1", line.replace("[", "", 1).replace("]", "", 1))
    return _WORD.sub(lambda word: word[0] if _NUMBER.fullmatch(word[0]) else "nan", line)


def _are_numbers(rows: list[str], layout: Layout) -> bool:
    """Whether the rows hold nothing else, and as many each. The last may be cut off."""
    cells = [layout.dialect.split(row.strip().removesuffix(layout.dialect.separator)) for row in rows]
    is_even = all(len(row) == len(layout.block.positions) for row in cells[:-1])
    return is_even and all(_NUMBER.fullmatch(cell.strip()) for cell in {cell for row in cells for cell in row})


def _has_one_line(path: Path, skip: int) -> bool:
    """Or a first line too long to be read in any other way."""
    text = b"".join(islice(content.blocks(path), content.LONGEST_LINE // content.BLOCK_BYTES + 1))
    return not text[skip:].partition(b"\n")[2].strip()


def _by_columns(blocks: Callable[[Progress], Iterator[bytes]], layout: Layout) -> Trace:
    separator = -1 if layout.dialect.separator == SPACES else ord(layout.dialect.separator)
    cells = np.array(layout.block.positions)
    radices = np.full(len(cells), 10)
    if layout.is_ila:
        head = ila.read_probes(layout, ReadOptions())
        for probe in head.channels:
            radices[probe.cell] = probe.radix
    else:  # a slow input rises like a time for many rows, so the axes are found in a whole block
        values = scan_rows(next(blocks(ignore), b""), separator, cells, radices, 0)[0]
        head = _first_block(values, sigrok.with_channel_names(layout))
    time, tick = sigrok.time_axis(head, layout) or time_axis(head)
    notes: list[str] = []

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        columns = [column for column in (time, *(head.channels[at] for at in chosen)) if column]
        wanted, order = np.unique([column.cell for column in columns], return_inverse=True)
        slots, line, done = np.full(len(cells), -1), layout.block.start + 1, 0
        slots[wanted] = range(len(wanted))
        for block in blocks(progress):
            values, marks, line = scan_rows(block, separator, slots, radices, line)
            values = values if len(order) == 1 else values[:, order]
            if time:
                if (is_untimed := np.isnan(values[:, 0])).any() and _UNTIMED not in "".join(notes):
                    notes.append(f"{_UNTIMED}, first at line {marks[is_untimed.argmax()]}.")
                yield Stretch(values[:, 0], marks, values[:, 1:])[np.flatnonzero(~is_untimed)]
            else:
                yield Stretch(range(done, done := done + len(marks)), marks, values)

    names = [column.name for column in head.channels]
    return Trace(names=names, read=read, name_mark="line {}".format, has_stamps=bool(time), tick=tick, notes=notes)


def _first_block(values: NDArray[np.floating], layout: Layout) -> Recording:
    if values.shape[1] > 1:
        values = values[~np.isnan(values).all(axis=1)]
    headings = map(layout.headings.at, layout.block.positions)
    columns = {at: Column(name, values[:, at], unit, cell=at) for at, (name, unit) in enumerate(headings)}
    settings, sources = read_settings(layout)
    head = split_axes(columns, settings, ReadOptions(), sources)
    # Beside bits, a last column that always rises can only be their time.
    last = head.channels[-1]
    if not head.axes and len(head.channels) > 1 and len(values) > _HEAD_LINES and np.all(np.diff(last.values) > 0):
        return replace(head, channels=head.channels[:-1], time=last)
    return head
