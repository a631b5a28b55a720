"""The words and units by which files label time and row numbers."""

import re
import unicodedata

TIME_NAMES = {
    *("time", "times", "timestamp", "timestamps", "elapsed", "elapsedtime", "relativetime", "datetime", "xaxis"),
    "xvalue",
    *("zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas", "cas", "aika", "время", "时间", "時間", "시간"),
}
# These may as well be a temperature or a signal, so they count only on a column that rises.
LIKELY_TIME_NAMES = {"t", "ts", "tt", "tout", "tvec", "timevector", "timeaxis"}
ROW_NUMBER_NAMES = {"index", "idx", "sample", "samples", "sequence", "n", "k", "i", "no", "nr", "row", "point", "id"}

# Text that is not UTF-8 is read as Windows-1252. This is how that shows the μ of other code pages.
MISREAD_MICRO = {"µ".encode("cp437").decode("cp1252")} | {
    "μ".encode(page).decode("cp1252") for page in ("cp1253", "gbk", "cp932", "cp949", "cp950")
}
SUBMULTIPLES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
SECOND_NAMES = ("s", "sec", "secs", "second", "seconds", "sekunde", "sekunden", "seconde", "secondes", "segundos")
SECONDS_IN_A_DAY = 86_400.0
SECONDS_IN = {
    **{
        prefix + second: scale
        for prefix, scale in {**SUBMULTIPLES, "p": 1e-12, "pico": 1e-12}.items()
        for second in SECOND_NAMES
    },
    **{"millis": 1e-3, "micros": 1e-6, "с": 1.0, "мс": 1e-3, "мкс": 1e-6, "秒": 1.0},
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **dict.fromkeys(("day", "days"), SECONDS_IN_A_DAY),
}
MULTIPLE_OF_UNIT = re.compile(r"(\d*\.?\d+) (\w+)")  # as in "0.004 sec"
RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|sps|(?:s|sa|samples)/s(?:ec)?)|")
MULTIPLES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
LEVEL_UNIT = re.compile(r"[mukμ]?(v|volts?|a|amps?|amperes?|w|watts?|pa|g)|db[mv]?|value|counts?|lsb|au|")
BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
TRAILING_UNIT = re.compile(r"(.+?)(?:[\s_/,.-]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z]))([^\s_/,.-]+)")
BUS_RANGE = re.compile(r"\[(\d{1,9}):(\d{1,9})\]$")


def plain(text: str) -> str:
    """`text` with no case, accents, spaces or punctuation, for comparing names."""
    letters = (char for char in unicodedata.normalize("NFKD", text.casefold()) if char.isalnum())
    return unicodedata.normalize("NFC", "".join(letters))


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, or None if it is not one."""
    for misread in MISREAD_MICRO:
        unit = unit.replace(misread, "μ")
    if multiple := MULTIPLE_OF_UNIT.fullmatch(unit):
        return float(multiple[1]) * SECONDS_IN.get(multiple[2], 0) or None
    return None if "?" in unit or "\ufffd" in unit else SECONDS_IN.get(plain(unit))


def hertz_in(unit: str) -> float | None:
    match = RATE_UNIT.fullmatch(unit.strip())
    return MULTIPLES[match[1] or ""] if match else None


def is_level_unit(unit: str) -> bool:
    """Whether this is a unit that signals are measured in, such as volts."""
    return bool(LEVEL_UNIT.fullmatch(plain(unit)))


def is_unit(text: str) -> bool:
    """Whether a heading gives a unit and no name."""
    return not split_unit(text)[0] or seconds_in(text) is not None or is_level_unit(text) or plain(text) == "sequence"


def split_unit(label: str) -> tuple[str, str]:
    """Split "Time (ms)", "time_ms" or "t / ms" into a name and a unit. The unit is empty if there is none."""
    label = unicodedata.normalize("NFKC", label).strip()
    if match := BRACKETED_UNIT.fullmatch(label):
        return match[1], match[2]
    if (match := TRAILING_UNIT.fullmatch(label)) and (seconds_in(match[2]) or hertz_in(match[2])):
        return match[1], match[2]
    return label, ""


def bus_width(name: str) -> int:
    """The bits of a signal named as ``data[7:0]``. A name with no range has one."""
    ends = BUS_RANGE.search(name)
    return abs(int(ends[1]) - int(ends[2])) + 1 if ends else 1
