"""The compiled loops that turn text into numbers. The text of each ends with a character that ends a number.

NumPy's parser takes many times as long, as benchmarks/outside_bits.py shows, and would be slower than recovery.
"""

import re

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled

Integers = NDArray[np.int64]
Scanned = tuple[NDArray[np.floating], Integers | range, int]

_NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _HASH, _DOLLAR = b"\n +-.0#$"
_LOWER_CASE = 0x20
_A, _B, _C, _E, _H, _L, _R, _S = b"abcehlrs"
_FULL_MANTISSA = 10**17  # a further digit would add nothing to a float, and two could overflow
_POWERS = 10.0 ** np.arange(309)
_IS_PADDING = np.isin(np.arange(256), list(b' \t\r"[]'))
_IS_COMMENT = np.isin(np.arange(256), list(b"#;%/"))
_SEPARATORS_TO_LINES = bytes.maketrans(b",; \t\r", b"\n" * 5)
_DIGIT_VALUES = np.full(256, np.nan, np.float32)
_DIGIT_VALUES[list(b"01")] = 0, 1
_SAMPLED_BYTES = 512
_CODE_BASE = 131  # above every printable character, so VCD codes of up to nine of them get different numbers

# Nothing here allocates, so numba's reference counts are switched off. They would take half of the time.
_inlined = compiled(forceinline=True, _nrt=False)


@_inlined
def _at(text: NDArray, position: int) -> int:
    """An unsigned index spares the check for a negative one, which is half the cost of reading a character."""
    return np.int64(text[np.uint64(position)])  # type: ignore[return-value]


@_inlined
def _digits(text: NDArray, position: int, number: int) -> tuple[int, int, int]:
    """`number` with the digits at `position` appended while there is room, how many were, and the position after."""
    kept = 0
    while True:
        digit = _at(text, position) - _ZERO
        if digit < 0 or digit > 9:
            return number, kept, position
        if number < _FULL_MANTISSA:
            number, kept = 10 * number + digit, kept + 1
        position += 1


@_inlined
def _decimal(text: NDArray, position: int) -> tuple[float, int]:
    """The number at `position`, or NaN, and the position after it."""
    first = _at(text, position)
    position += (first == _MINUS) | (first == _PLUS)
    start = position
    mantissa, kept, position = _digits(text, start, 0)
    exponent = position - start - kept
    if _at(text, position) == _POINT:
        mantissa, kept, position = _digits(text, position + 1, mantissa)
        exponent, start = exponent - kept, start + 1
    if position == start:
        return np.nan, position
    if _at(text, position) | _LOWER_CASE == _E:
        sign = _at(text, position + 1)
        power, _, position = _digits(text, position + 1 + ((sign == _MINUS) | (sign == _PLUS)), 0)
        exponent += -power if sign == _MINUS else power
    value = float(mantissa * (1 - 2 * (first == _MINUS)))
    if exponent:
        scale = _POWERS[min(abs(exponent), len(_POWERS) - 1)]
        value = value / scale if exponent < 0 else value * scale
    return value, position


@_inlined
def _in_radix(text: NDArray, position: int, radix: int) -> tuple[float, int]:
    value, start = 0.0, position
    while True:
        character = _at(text, position)
        digit = character - _ZERO if character <= _ZERO + 9 else (character | _LOWER_CASE) - _A + 10
        if not 0 <= digit < radix:
            return (value if position > start else np.nan), position
        value, position = radix * value + digit, position + 1


@_inlined
def _after_padding(text: NDArray, position: int, separator: int) -> int:
    while _IS_PADDING[np.uint64(_at(text, position))] and _at(text, position) != separator:
        position += 1
    return position


def scan_sequence(block: bytes, are_digits: bool) -> NDArray[np.floating]:
    """Values that run on from line to line, as in 0110… or 1,-1,…"""
    if b"#" in block or b"/" in block:
        block = re.sub(rb"(?:#|//).*", b"", block)
    if are_digits:
        return _DIGIT_VALUES[np.frombuffer(block.translate(None, b" \t\r\n"), np.uint8)]
    return scan_rows(block.translate(_SEPARATORS_TO_LINES) + b"\n", -1, np.array([0]), np.array([10]), 0)[0][:, 0]


def scan_rows(block: bytes, separator: int, slots: Integers, radices: Integers, line: int) -> Scanned:
    """The values of the block's rows, their line numbers, and the number of the line after. The first is `line`.

    Cell k of a row is in `radices[k]`, and goes to column `slots[k]`, unless that is −1. A `separator` of −1 stands for
    white space. A cell that is no number, and all of a row that has the wrong number of cells, become NaN.
    """
    spellings = sorted({*block[:_SAMPLED_BYTES].split(b"\n")[:-1]})
    if 1 <= len(spellings) <= 2 and len(slots) == 1 and len(block) > _SAMPLED_BYTES:
        first, second = (text + b"\n" for text in [*spellings, spellings[0] + b" "][:2])  # idle bits have just one
        both = _parse(first + second, separator, slots, radices, 0)[0]
        values = _match_lines(block, first, second, both[:, 0].astype(np.float32)) if len(both) == 2 else None
        if values is not None:
            return values[:, None], range(line, line + len(values)), line + len(values)
    return _parse(block, separator, slots, radices, line)


def _parse(block: bytes, separator: int, slots: Integers, radices: Integers, line: int) -> Scanned:
    text = np.frombuffer(block, np.uint8)
    most = np.count_nonzero(text == ord("\n"))
    values, lines = np.empty((most, slots.max() + 1)), np.empty(most, np.int64)
    count, line = _scan_table(text, separator, slots, radices, line, values, lines)
    return values[:count], lines[:count], line


@compiled(_nrt=False)
def _scan_table(
    text: NDArray, separator: int, slots: NDArray, radices: NDArray, line: int, values: NDArray, lines: NDArray
) -> tuple[int, int]:
    """Fill `values` and `lines`. Returns the number of rows, and that of the next line."""
    row = position = 0
    while position < len(text):
        position = _after_padding(text, position, separator)
        if _at(text, position) != _NEWLINE and not _IS_COMMENT[np.uint64(_at(text, position))]:
            cell = 0
            while cell < len(slots) and _at(text, position) != _NEWLINE:
                radix = radices[np.uint64(cell)]
                value, end = _decimal(text, position) if radix == 10 else _in_radix(text, position, radix)
                position = end
                while _at(text, end) != _NEWLINE and _at(text, end) != separator:
                    if not _IS_PADDING[np.uint64(_at(text, end))]:
                        value = np.nan
                    elif separator < 0:
                        break
                    end += 1
                if slots[np.uint64(cell)] >= 0:
                    values[np.uint64(row), np.uint64(slots[np.uint64(cell)])] = value
                cell += 1
                position = _after_padding(text, end + (_at(text, end) == separator), separator)
            if cell < len(slots) or _at(text, position) != _NEWLINE:
                for slot in range(values.shape[1]):
                    values[row, slot] = np.nan
            lines[np.uint64(row)] = line
            row += 1
        while _at(text, position) != _NEWLINE:
            position += 1
        position, line = position + 1, line + 1
    return row, line


def _match_lines(block: bytes, first: bytes, second: bytes, values: NDArray[np.float32]) -> NDArray | None:
    """For each line, the first of `values` if it is `first` and the second if it is `second`. None if any is neither.

    Most files of bits have just two spellings of a line, and comparing is several times faster than parsing.
    """
    size = 8 * -(-max(len(first), len(second)) // 8)
    text = np.frombuffer(block + bytes(size + 8), np.uint8)
    # The eight bytes from each position on, as one number.
    words = np.ndarray(len(text) - 8, np.uint64, text, strides=(1,))

    def as_words(*lines: bytes) -> NDArray[np.uint64]:
        return np.frombuffer(b"".join(line.ljust(size, b"\0") for line in lines), np.uint64).reshape(2, -1)

    telling = next(at for at, pair in enumerate(zip(first, second, strict=False)) if pair[0] != pair[1])
    matched = np.empty(len(block) // min(len(first), len(second)) + 1, np.float32)
    lines = as_words(first, second), as_words(b"\xff" * len(first), b"\xff" * len(second)), len(first), len(second)
    count = _compare_lines(text[telling : telling + len(block)], second[telling], words, lines, values, matched)
    return matched[:count] if count else None


@compiled(_nrt=False)
def _compare_lines(telling: NDArray, mark: int, words: NDArray, lines: tuple, values: NDArray, out: NDArray) -> int:
    """A line is the second if `telling` has `mark` at its start. No branch depends on that, which can't be foreseen."""
    spellings, masks, first_length, second_length = lines
    count = position = 0
    differences = np.uint64(0)
    while position < len(telling):
        is_second = _at(telling, position) == mark
        which = np.uint64(is_second)
        differences |= (words[np.uint64(position)] ^ spellings[which, 0]) & masks[which, 0]
        for k in range(1, spellings.shape[1]):
            differences |= (words[np.uint64(position + 8 * k)] ^ spellings[which, k]) & masks[which, k]
        out[np.uint64(count)] = values[which]
        count, position = count + 1, position + (second_length if is_second else first_length)
    return 0 if differences else count


@compiled(_nrt=False)
def code_number(code: NDArray) -> int:
    """The number by which `scan_changes` knows a VCD signal's code."""
    return _code(code, 0)[0]


@_inlined
def _code(text: NDArray, position: int) -> tuple[int, int]:
    number = 0
    while _at(text, position) > _SPACE:
        number, position = _CODE_BASE * number + _at(text, position), position + 1
    return number, position


@compiled(_nrt=False)
def scan_changes(text: NDArray, codes: NDArray, state: NDArray, columns: NDArray) -> int:
    """Follow the body of a VCD file, and add a row to `columns` for each time at which a signal in `codes` was set.

    A row is the time and then the signals' values as they stood when it ended. `state` is the row in the making,
    followed by whether it has been set and whether a comment is open. Returns the number of rows.
    """
    count = position = 0
    is_set, in_comment = state[-2] > 0, state[-1] > 0
    while position < len(text):
        first = _at(text, position)
        position += 1
        if first <= _SPACE:
            continue
        kind = first | _LOWER_CASE
        if first == _DOLLAR or in_comment:
            # Of the keywords that a body may have, only $comment starts with c, and only $end with e.
            if first == _DOLLAR:
                in_comment = _at(text, position) == _C or (in_comment and _at(text, position) != _E)
            position = _code(text, position)[1]
        elif first == _HASH:
            time, position = _decimal(text, position)
            if is_set and time != state[0]:
                for column in range(len(columns)):
                    columns[column, count] = state[column]
                count, is_set = count + 1, False
            state[0] = time
        else:
            value = 0.0 if first == _ZERO or kind == _L else 1.0 if first == _ZERO + 1 or kind == _H else np.nan
            if kind == _B or kind == _R or kind == _S:  # noqa: SIM109
                value, end = _in_radix(text, position, 2) if kind == _B else _decimal(text, position)
                position = _code(text, end)[1]
                value = value if position == end else np.nan
            while _at(text, position) == _SPACE or _at(text, position) == 9:
                position += 1
            code, position = _code(text, position)
            for column in range(len(codes)):
                if codes[column] == code:
                    state[column + 1], is_set = value, True
    state[-2], state[-1] = is_set, in_comment
    return count
