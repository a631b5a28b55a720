"""The settings that instruments write above or beside the numbers."""

import re
from collections.abc import Iterator

from lsdq.signals.stated import Setting, is_timing_key
from lsdq.signals.text.cells import normalise, parse_number
from lsdq.signals.text.dialect import SPACES, Dialect
from lsdq.signals.text.layout import Layout, is_comment
from lsdq.signals.vocabulary import plain

ROWS_WITH_SETTINGS = 40  # of the block itself, whose spare columns may hold them
LONGEST_SETTINGS_ROW = 2000  # characters; a longer one is a whole signal
KEY_AND_VALUE = re.compile(r"([^:=]+)[:=][:=>\s]*(.*)")
# A value may start with its channel, as in "CH1:0.002".
QUANTITY = re.compile(r"(?:[A-Za-z]\w*:)?\s*([+-]?[\d.,]+(?:[eE][+-]?\d+)?)\s*([^\d\s]*)(?:\s.*)?")
NUMBERS_END = re.compile(r"\d[\d.eE+-]* ?[\w/]{0,4}")  # after the comma in "44,100 Hz"
VALUE_AND_KEY = re.compile(r"(?:^|, )(\d+(?:\.\d+)?) (samples|sps)(?=,|$)")
# Among decimal commas, "44.100" may be either of two numbers, so it states nothing.
MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def read_settings(layout: Layout) -> tuple[list[Setting], list[str]]:
    """Return the settings of timing, and the names of the channels if a `Source` setting gives them."""
    lines, dialect, block = layout.lines, layout.dialect, layout.block
    rows = [_cells(line, dialect) for line in lines[: block.start]]
    data_positions = set(block.positions)
    for line in lines[block.start : min(block.stop, block.start + ROWS_WITH_SETTINGS)]:
        cells = _cells(line[:LONGEST_SETTINGS_ROW], dialect)
        rows.append(["" if at in data_positions else cell for at, cell in enumerate(cells)])

    settings = [
        Setting(key, float(value)) for line in lines[: block.start] for value, key in VALUE_AND_KEY.findall(line)
    ]
    sources = []
    for cells, below in zip(rows, [*rows[1:], []], strict=True):
        for key, value, unit in _pairs(cells, below, dialect):
            match = QUANTITY.fullmatch(value)
            if match and not (dialect.decimal == "," and MAYBE_THOUSANDS.fullmatch(match[1])):
                number = parse_number(match[1], "," if dialect.decimal == "," and "." not in match[1] else ".")
                settings.append(Setting(key, number, match[2] or unit))
        for at in (at for at, cell in enumerate(cells) if plain(cell) == "source"):
            following = [*cells[at + 1 :], ""]
            sources += [name for cell in following[: following.index("")] for name in cell.split()]
    return settings, sources


def _cells(line: str, dialect: Dialect) -> list[str]:
    cells = re.split(r"\s{2,}|\t|, ", line) if dialect.separator == SPACES else dialect.split(line)
    if is_comment(line) and dialect.separator != ";":  # which may list settings, as in "# order=2; fs=1e6"
        cells = [part for cell in cells for part in cell.split("; ")]
    return [normalise(cell).lstrip("#%/ ") for cell in cells]


def _pairs(cells: list[str], below: list[str], dialect: Dialect) -> Iterator[tuple[str, str, str]]:
    """Each (key, value, unit) that a row may mean: the value is in the key's cell, after it, or under it."""
    for at, cell in enumerate(cells):
        after, unit = [*cells[at + 1 : at + 3], "", ""][:2]
        inline = KEY_AND_VALUE.fullmatch(cell)
        key, value = inline.groups() if inline else (cell, "")
        if not is_timing_key(key):
            continue
        if value:
            was_split = dialect.separator == "," and value.isdigit() and NUMBERS_END.fullmatch(after)
            yield key, f"{value},{after}" if was_split else value, ""
        elif QUANTITY.fullmatch(after):
            yield key, after, "" if QUANTITY.fullmatch(unit) else unit
        elif at < len(below):
            yield key, below[at], ""
