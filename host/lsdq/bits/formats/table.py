"""Plain text, read block by block: a value or a row of them on each line, or one sequence.

The reader of signal files finds the layout, names and timing from the first lines. Only the scanning is done here.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from lsdq.bits.formats import sigrok
from lsdq.bits.formats.recordings import time_axis
from lsdq.bits.formats.scanning import scan_rows
from lsdq.bits.formats.sequence import LONGEST_ROW, has_one_line, read_sequence
from lsdq.bits.trace import Stretch, Trace
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import content
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Recording
from lsdq.signals.stated import stated_timing
from lsdq.signals.text import labview
from lsdq.signals.text.dialect import SPACES
from lsdq.signals.text.layout import Layout
from lsdq.signals.text.settings import read_settings
from lsdq.signals.text.table import find_layout, parse_table

_HEAD_LINES, _HEAD_BYTES = 400, 1 << 16
_WORD = re.compile(r'[^\s,;|"\[\]]+')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|nan")
_TRUTH = re.compile("true|false", re.IGNORECASE)  # as pandas, spreadsheets and JSON write a bit
_UNKNOWN = re.compile("[01]*+[xzu][01xzu]*+|nan", re.IGNORECASE)
_COMMENT_MARKS = ("#", ";", "%", "/")
_MOST_UNNAMED_COLUMNS = 8  # more are a sequence that was wrapped, unless a channel is asked for
_LONGEST_NUMBER = 20  # digits


def read_table(path: Path, start: bytes, options: ReadOptions) -> Trace | None:
    """`start` is the first block of the text. Returns None for a table that is not plain, and must be read whole."""
    mark = codecs.BOM_UTF8 * start.startswith(codecs.BOM_UTF8)
    raw = start[len(mark) : _HEAD_BYTES].split(b"\n", _HEAD_LINES)
    if len(raw) > _HEAD_LINES or (len(raw) > 1 and len(start) >= min(_HEAD_BYTES, content.BLOCK_BYTES)):
        raw.pop()  # it goes on
    written = [line.decode(errors="replace").rstrip("\r") for line in raw]
    lines = [*map(_as_numbers, written), ""]
    # Channel 0 is asked for so that no channel of the user's is looked up yet.
    detecting = ReadOptions(channel=0, decimal=".")
    try:
        layout = find_layout(lines, detecting)
    except InputError:
        return None
    first = layout.block.start
    skip = len(mark) + sum(len(line) + 1 for line in raw[:first])
    rows = [at for at in range(first, len(raw)) if written[at].strip() and not written[at].startswith(_COMMENT_MARKS)]
    if not rows or labview.SIGNATURE.match(lines[0]):
        return None

    words = {word for at in rows for word in written[at].split()}
    are_digits = all(re.fullmatch("[01xXzZ]+", word) for word in words)
    are_digits &= len({word for word in words if len(word) > 1}) > 2 or max(map(len, words)) > _LONGEST_NUMBER
    width, is_long = len(layout.block.positions), len(raw[first]) > LONGEST_ROW
    if not (are_digits or layout.is_ila or _are_numbers([lines[at] for at in rows], layout)):
        return None
    has_truths = any(map(_TRUTH.search, words))
    if are_digits or (width > _MOST_UNNAMED_COLUMNS and not layout.headings.names and options.channel is None):
        if not are_digits and (has_truths or len(rows) == 2 or (is_long and not has_one_line(path, skip))):
            return None  # each row may be a channel
        rate = stated_timing(read_settings(lines, layout.dialect, layout.block)[0]).rate
        notes = ["Took the lines as one sequence of bits."] * (len(rows) > 1)
        return read_sequence(path, skip, options.iq, rate, notes, of_digits=are_digits, is_long=is_long)

    comments = "\n".join(lines[:first])
    try:
        recording = parse_table(lines, sigrok.with_channel_names(layout, comments), replace(detecting, decimal=None))
    except InputError:
        return None
    if is_long or recording.channels[0].cell is None:
        return None
    return _trace(path, skip, layout, recording, comments, has_truths)


def _as_numbers(line: str) -> str:
    """The line as a signal file would have it: with no brackets, and with numbers for truths and unknown states."""
    if len(line) > LONGEST_ROW:
        line = line[:LONGEST_ROW].rstrip("+-eE.")
    if not all(any(form.fullmatch(word) for form in (_NUMBER, _TRUTH, _UNKNOWN)) for word in {*_WORD.findall(line)}):
        return re.sub(r"(?i)\bbit[ _]?rate\b", "fs", line.removeprefix("META "))
    line = _TRUTH.sub("1", line.replace("[", "").replace("]", ""))
    return _WORD.sub(lambda word: word[0] if _NUMBER.fullmatch(word[0]) else "nan", line)


def _are_numbers(rows: list[str], layout: Layout) -> bool:
    """Whether the rows hold nothing else, and as many each. The last may be cut off."""
    cells = [layout.dialect.split(row.strip().removesuffix(layout.dialect.separator)) for row in rows]
    is_even = all(len(row) == len(layout.block.positions) for row in cells[:-1])
    return is_even and all(_NUMBER.fullmatch(cell.strip()) for cell in {cell for row in cells for cell in row})


def _trace(path: Path, skip: int, layout: Layout, head: Recording, comments: str, has_truths: bool) -> Trace:
    time, tick = sigrok.time_axis(head, comments) or time_axis(head)
    separator = -1 if layout.dialect.separator == SPACES else ord(layout.dialect.separator)
    stated = {column.cell: column.radix for column in head.channels}
    radices = np.array([stated.get(cell, 10) for cell in layout.block.positions])

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        columns = [column for column in (time, *(head.channels[at] for at in chosen)) if column]
        cells, order = np.unique([column.cell for column in columns], return_inverse=True)
        slots, line, done = np.full(len(radices), -1), layout.block.start + 1, 0
        slots[cells] = range(len(cells))
        for block in content.text_blocks(path, progress, skip=skip):
            if has_truths:
                block = block.lower().replace(b"true", b"1").replace(b"false", b"0")
            values, lines, line = scan_rows(block, separator, slots, radices, line)
            values = values if len(order) == 1 else values[:, order]
            if time:  # a row without a time can't be placed, and the gap that it leaves will show
                yield Stretch(values[:, 0], lines, values[:, 1:])[np.flatnonzero(~np.isnan(values[:, 0]))]
            else:
                yield Stretch(range(done, done := done + len(lines)), lines, values)

    names = [column.name for column in head.channels]
    return Trace(names=names, read=read, name_mark="line {}".format, has_stamps=bool(time), tick=tick)
