"""What one cell holds, and its value."""

import math
import re
import unicodedata
from datetime import UTC, datetime
from enum import Enum, auto
from functools import lru_cache


class Kind(Enum):
    EMPTY = auto()
    TEXT = auto()
    NUMBER = auto()
    STAMP = auto()  # a date or a time of day
    SPOILT = auto()  # meant as a number, but unreadable: "n/a", "#DIV/0!", "1.2e", "(3)"


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
TO_PYTHON = {".": str.maketrans("dD", "ee", ", '’"), ",": str.maketrans(",dD", ".ee", ". '’")}

_WORD = r"[^\W\d_]{3,}\.?"  # a month or a weekday, in any language
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_DATE = (
    rf"(?:{_WORD},? )?(?:{_DAY}[-/ ]{_WORD}[-/, ]+\d{{2,4}}|{_WORD} +{_DAY},? \d{{4}}|\d{{4}}[-/ ]{_WORD}[-/ ]\d\d?)"
    r"|\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}日?"
)
DATE = re.compile(_DATE)
CLOCK = re.compile(
    rf"\[?(?:(?:{_DATE}|{_WORD} {_WORD} +\d\d?)(?: at |[ T,]+))?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d)(?:[.,](?P<fraction>\d+))?"
    rf" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT|[A-Z]{{2,3}}T)?(?:[+-]\d\d:?\d\d)?(?: (?:{_DATE}|\d{{4}}))?\]?",
    re.IGNORECASE,
)
FRACTION_OF_SECOND = re.compile(r"\d\d:?\d\d[.,](\d+)")
MISSING = re.compile(r"[+-]?(nan|inf|infinity|∞)|n/?a|null|none|[-?*]{1,2}|#[A-Z/0]+[!?]|#N/?[AV]", re.IGNORECASE)
NEARLY_A_NUMBER = re.compile(r"[-+(.,$€£<>~]*\d[\d.,' ]*(e[+-]?\d*)?[-)]? ?([kmuμnp]?[svaw%])?|[+-]?1\.#\w+", re.I)


def normalise(cell: str) -> str:
    """Trim spaces and single quotes, and make full-width digits, no-break spaces and typographic minus signs plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-").strip("\ufeff\u200b")
    cell = cell.strip()
    return cell[1:-1].strip() if cell.startswith("'") and cell.endswith("'") else cell


@lru_cache(maxsize=1024)  # a table of bits has few different cells
def kind_of(cell: str, decimal: str) -> Kind:
    cell = normalise(cell)
    if not cell:
        return Kind.EMPTY
    if NUMBER[decimal].fullmatch(cell):
        return Kind.NUMBER
    if DATE.fullmatch(cell) or CLOCK.fullmatch(cell):
        return Kind.STAMP
    return Kind.SPOILT if MISSING.fullmatch(cell) or NEARLY_A_NUMBER.fullmatch(cell) else Kind.TEXT


def parse_number(cell: str, decimal: str) -> float:
    """The cell's value, or NaN."""
    cell = normalise(cell)
    return float(cell.translate(TO_PYTHON[decimal])) if NUMBER[decimal].fullmatch(cell) else math.nan


def parse_stamp(cell: str) -> tuple[float, float]:
    """The whole seconds and their fraction, kept apart since one float can't hold a date to the nanosecond.

    They count from 1970 for an ISO 8601 stamp, and from midnight for any other with a time of day. Else they are NaN.
    """
    cell = normalise(cell)
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        if not (clock := CLOCK.fullmatch(cell)):
            return math.nan, math.nan
        hours, minutes, seconds = (int(clock[part] or 0) for part in ("hours", "minutes", "seconds"))
        if clock["hours"] is None and not clock["fraction"]:  # 12:30 is hours and minutes; 12:30.5 is not
            hours, minutes, seconds = minutes, seconds, 0
        if clock["half"]:
            hours = hours % 12 + (12 if clock["half"].upper() == "PM" else 0)
        return 3600 * hours + 60 * minutes + seconds, float(f"0.{clock['fraction'] or 0}")
    fraction = FRACTION_OF_SECOND.search(cell)
    whole = moment.replace(microsecond=0, tzinfo=moment.tzinfo or UTC).timestamp()
    return whole, float(f"0.{fraction[1]}") if fraction else 0.0
