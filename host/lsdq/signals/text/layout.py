"""Find the block of numbers among a file's lines, and the headings of its columns."""

import re
from collections import defaultdict
from dataclasses import dataclass

from lsdq.errors import InputError
from lsdq.signals.stated import is_timing_key
from lsdq.signals.text.cells import MISSING, Kind, normalise
from lsdq.signals.text.dialect import SEPARATOR_HINT, SPACES, Dialect, spread
from lsdq.signals.vocabulary import LIKELY_TIME_NAMES, ROW_NUMBER_NAMES, TIME_NAMES, is_unit, plain, split_unit

EMPTY_CELL = '""'
RULE = re.compile(r'[-=\s,;|"]+')  # under the headings, or as a row of no units
WORD_AND_FRACTION = re.compile(r"[^\d:=]{1,8}\d+[.,]\d+")
LTSPICE_STEP = "Step Information:"
COMMENT_MARKS = ("#", "%", "//", LTSPICE_STEP)
VALUE_KINDS = (Kind.NUMBER, Kind.STAMP, Kind.SPOILT)
AXIS_NAMES = TIME_NAMES | LIKELY_TIME_NAMES | ROW_NUMBER_NAMES | {"", "x"}
LABELLED_ROW_WEIGHT = 0.05  # a header of `key,value` lines must not outvote a short block, or pass for one

# The positions of a row's values, each with whether it is a stamp.
Shape = tuple[tuple[int, bool], ...]


@dataclass(frozen=True)
class Block:
    """Lines `start` up to `stop` hold the data, in the cells at `positions`. Those in `stamps` are dates or clocks."""

    start: int
    stop: int
    positions: tuple[int, ...]
    stamps: tuple[int, ...]


@dataclass(frozen=True)
class Headings:
    """The cells of the rows that name the columns and give their units. Either may be empty."""

    names: list[str]
    units: list[str]

    def at(self, position: int) -> tuple[str, str]:
        name, unit = (row[position] if position < len(row) else "" for row in (self.names, self.units))
        return name, unit.strip("()[] ")


@dataclass(frozen=True)
class Layout:
    """A table's lines, how they are written, and where its numbers and their names are."""

    lines: list[str]
    dialect: Dialect
    block: Block
    headings: Headings
    is_ila: bool = False

    @property
    def preamble(self) -> str:
        return "\n".join(self.lines[: self.block.start])


def is_blank(line: str) -> bool:
    """A lone pair of quotes is not blank: it is how a table of one column writes an empty cell."""
    return not line.strip(' \t\f,;|"\u00a0') and line != EMPTY_CELL


def is_comment(line: str) -> bool:
    line = line.lstrip(' "')
    return line.startswith(COMMENT_MARKS) and not MISSING.fullmatch(re.split(r'[,;\t"]', line)[0].strip())


def find_block(lines: list[str], dialect: Dialect) -> Block:
    """The columns are those that most rows fill with values; the block runs from the first such row to the last."""
    votes: defaultdict[Shape, float] = defaultdict(float)
    for line in spread([line for line in lines if line]):
        kinds = [] if is_comment(line) else dialect.kinds(line)
        shape = tuple((position, kind is Kind.STAMP) for position, kind in enumerate(kinds) if kind in VALUE_KINDS)
        if shape and not RULE.fullmatch(line):
            votes[shape] += LABELLED_ROW_WEIGHT if Kind.TEXT in kinds[: shape[0][0]] else 1
    if max(votes.values(), default=0) < 1:
        first = next((normalise(line) for line in lines if not is_blank(line)), None)
        raise InputError(f"it holds no rows of numbers; it starts {first[:60]!r}" if first else "the file is empty")
    shape = _widen(max(votes, key=lambda shape: (votes[shape], len(shape))), votes)
    positions = tuple(position for position, _ in shape)

    def is_full(line: str) -> bool:
        kinds = dialect.kinds(line)
        has_values = all(at < len(kinds) and _is_value(kinds[at], is_stamp) for at, is_stamp in shape)
        return has_values and not is_comment(line) and not RULE.fullmatch(line)

    start = next(number for number, line in enumerate(lines) if is_full(line))
    # Damaged rows at the top belong to the block, so that they are reported and not taken for a header.
    for number in reversed(range(start)):
        if _is_damaged_row(lines[number], lines[number - 1] if number else "", dialect, shape):
            start = number
        elif not is_blank(lines[number]):
            break
    stop = next(number + 1 for number in reversed(range(len(lines))) if _has_values(lines[number], dialect, positions))
    return Block(start, stop, positions, tuple(position for position, is_stamp in shape if is_stamp))


def _widen(shape: Shape, votes: dict[Shape, float]) -> Shape:
    """Take in columns with many gaps, lest a damaged channel be passed over for its neighbour."""
    wider = [other for other in votes if set(other) > set(shape) and votes[other] >= max(3, votes[shape] / 10)]
    return max(wider, key=len, default=shape)


def _is_value(kind: Kind, is_stamp: bool) -> bool:
    return kind is Kind.STAMP if is_stamp else kind in (Kind.NUMBER, Kind.SPOILT)


def _has_values(line: str, dialect: Dialect, positions: tuple[int, ...]) -> bool:
    kinds = dialect.kinds(line)
    return not is_comment(line) and any(kinds[at] in VALUE_KINDS for at in positions if at < len(kinds))


def _is_damaged_row(line: str, above: str, dialect: Dialect, shape: Shape) -> bool:
    if shape == ((0, False),) and (line == EMPTY_CELL or WORD_AND_FRACTION.fullmatch(line)):
        return True
    if is_blank(line) or is_comment(line) or RULE.fullmatch(line):
        return False
    padding = shape[-1][0] + 1
    cells, kinds = dialect.split(line) + [""] * padding, dialect.kinds(line) + [Kind.EMPTY] * padding
    (first, is_stamp), others = shape[0], [position for position, _ in shape[1:]]
    if _is_value(kinds[first], is_stamp):
        return len(dialect.split(line)) > 1 or len(shape) == 1
    if not others or not all(kinds[position] is Kind.NUMBER for position in others):
        return False
    are_channel_numbers = all(re.fullmatch(r"\d\d?", cells[position].strip()) for position in others)
    could_be_a_value = kinds[first] is Kind.EMPTY or bool(re.search(r"\d", cells[first]))
    is_headed = _heads_times(above, dialect, shape)
    return (is_headed or (could_be_a_value and not are_channel_numbers)) and not is_timing_key(cells[first])


def _heads_times(line: str, dialect: Dialect, shape: Shape) -> bool:
    """Whether the line names every column, and the first as time."""
    named = {position for position, kind in enumerate(dialect.kinds(line)) if kind is Kind.TEXT}
    return named >= dict(shape).keys() and plain(split_unit(dialect.split(line)[shape[0][0]])[0]) in TIME_NAMES


def find_headings(lines: list[str], dialect: Dialect, block: Block) -> Headings:
    """The row above the block names the columns, unless it gives their units and the row above that names them."""
    above = [line for line in lines[: block.start] if not (is_blank(line) or RULE.fullmatch(line))]
    above = [line for line in above if not (SEPARATOR_HINT.fullmatch(line) or line.startswith(LTSPICE_STEP))]
    rows = [_heading_cells(line, dialect, block) for line in above[-2:]]
    if not rows or not rows[-1]:
        return Headings([], [])
    last = rows[-1]
    # The axis's unit may be in any language, so the channels' units decide.
    if (
        len(rows) == 2
        and rows[0]
        and (all(is_unit(last[at]) for at in block.positions[1:] or block.positions) or last[0].startswith("hh:mm"))
    ):
        names = rows[0]
        # Otherwise it is the last line of a block of settings.
        if len(above) == 2 or plain(split_unit(names[block.positions[0]])[0]) in AXIS_NAMES:
            return Headings(names, last)
    return Headings(last, [])


def _heading_cells(line: str, dialect: Dialect, block: Block) -> list[str]:
    """The line's cells, if it can head the block's columns."""
    commented = is_comment(line) and not re.match(r"#[,;\t]", line)  # a lone "#" heads the row numbers
    cells = [normalise(cell) for cell in dialect.split(line.lstrip("#%/ ") if commented else line)]
    # Over columns parted by tabs, ngspice lines up the names with spaces.
    if len(cells) != block.positions[-1] + 1 and (dialect.separator == SPACES or line.startswith("Index  ")):
        cells = re.split(r"\s{2,}|\t|,\s*", normalise(line).lstrip("#%/ "))
    if len(cells) <= block.positions[-1]:
        return []
    is_setting = is_timing_key(re.split("[:=]", cells[0])[0]) and bool(re.search(r"\d", "".join(cells[:2])))
    is_title = len(block.positions) > 1 and not any(cells[1:])
    is_setting &= cells[0].endswith("=") or (len(cells) <= 3 and plain(cells[0]) not in AXIS_NAMES)
    is_setting |= commented and all("=" in cell for cell in cells)
    return [] if is_title or is_setting else cells
