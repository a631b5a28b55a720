"""The words and units by which files label time, row numbers and the sample rate."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

TIME_NAMES = {
    *("time", "times", "timestamp", "timestamps", "elapsed", "elapsedtime", "relativetime", "datetime", "xaxis"),
    *("zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas", "cas", "aika", "время", "时间", "時間", "시간"),
}
# These may as well be a temperature or a signal, so they count only on a column that rises.
LIKELY_TIME_NAMES = {"t", "ts", "tt", "tout", "tvec", "timevector", "timeaxis"}
ROW_NUMBER_NAMES = {"index", "idx", "sample", "samples", "sequence", "n", "k", "i", "no", "nr", "row", "point", "id"}

RATE_KEYS = {
    *("fs", "sr", "rate", "srate", "sfreq", "fsample", "samprate", "samplerate", "samplingrate", "framerate"),
    *("samplefrequency", "samplingfrequency", "samplefreq", "samplingfreq", "abtastrate"),
}
INTERVAL_KEYS = {
    *("dt", "ts", "deltat", "deltax", "increment", "tinc", "xinc", "xincr", "xincrement", "tinterval", "timestep"),
    *("sampleinterval", "samplinginterval", "timeinterval", "sampleperiod", "samplingperiod"),
}
START_KEYS = {"t0", "x0", "start", "tstart", "starttime", "xorg", "xorigin", "xzero"}
LENGTH_KEYS = {"recordlength", "samples"}

# Text that is not UTF-8 is read as Windows-1252. This is how that shows the μ of other code pages.
MISREAD_MICRO = {"µ".encode("cp437").decode("cp1252")} | {
    "μ".encode(page).decode("cp1252") for page in ("cp1253", "gbk", "cp932", "cp949", "cp950")
}
SUBMULTIPLES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
SECONDS_IN = {
    **{
        prefix + second: scale
        for prefix, scale in {**SUBMULTIPLES, "p": 1e-12, "pico": 1e-12}.items()
        for second in (
            "s",
            "sec",
            "secs",
            "second",
            "seconds",
            "sekunde",
            "sekunden",
            "seconde",
            "secondes",
            "segundos",
        )
    },
    **{"millis": 1e-3, "micros": 1e-6, "с": 1.0, "мс": 1e-3, "мкс": 1e-6, "秒": 1.0},
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|sps|(?:s|sa|samples)/s(?:ec)?)|")
MULTIPLES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
LEVEL_UNIT = re.compile(r"[mukμ]?(v|volts?|a|amps?|amperes?|w|watts?|pa|g)|db[mv]?|value|counts?|lsb|au|")
BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
TRAILING_UNIT = re.compile(r"(.+?)(?:[\s_/,.-]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z]))([^\s_/,.-]+)")


def plain(text: str) -> str:
    """`text` with no case, accents, spaces or punctuation, for comparing names."""
    letters = (char for char in unicodedata.normalize("NFKD", text.casefold()) if char.isalnum())
    return unicodedata.normalize("NFC", "".join(letters))


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, or None if it is not one."""
    for misread in MISREAD_MICRO:
        unit = unit.replace(misread, "μ")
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


@dataclass(frozen=True)
class Stated:
    """What a file says of its timing, apart from any time column."""

    rate: float | None = None
    start_time: float | None = None
    length: int | None = None


def is_timing_key(key: str) -> bool:
    return plain(split_unit(key)[0]) in RATE_KEYS | INTERVAL_KEYS | START_KEYS | LENGTH_KEYS


def stated_timing(settings: Iterable[tuple[str, float, str]]) -> Stated:
    """Gather the timing from a file's (key, number, unit) settings.

    An interval is preferred to a rate: instruments state the rate at which they acquired, and may save fewer points.
    """
    rates, intervals, starts, lengths = [], [], [], []
    for label, number, unit in settings:
        name, key_unit = split_unit(label)
        key, unit = plain(name), unit or key_unit
        seconds, hertz = seconds_in(unit or "s"), hertz_in(unit)
        is_positive = 0 < number < float("inf")
        if key in RATE_KEYS and hertz and is_positive:
            rates.append(number * hertz)
        elif key in INTERVAL_KEYS and seconds and is_positive:
            intervals.append(number * seconds)
        elif key in START_KEYS and seconds and abs(number) < float("inf"):
            starts.append(number * seconds)
        elif key in LENGTH_KEYS and is_positive:
            lengths.append(int(number))
    # 1 / 5e-10 is not quite 2e9 in floats.
    from_intervals = [float(f"{1 / interval:.14g}") for interval in intervals]
    if rates and from_intervals and abs(rates[0] / from_intervals[0] - 1) < 1e-3:
        from_intervals = []  # the same figure, and the interval is the rounded one
    return Stated(
        rate=next(iter(from_intervals + rates), None),
        start_time=next(iter(starts), None),
        length=next(iter(lengths), None),
    )
