"""Settle a recording's rate and start from its time stamps or row numbers, and from what the file states."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lsdq.errors import InputError
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording
from lsdq.signals.stated import INTERVAL_ROUNDING, Stated
from lsdq.signals.timebase import Timebase, UnevenError, fit_timebase
from lsdq.signals.vocabulary import LIKELY_TIME_NAMES, SECONDS_IN_A_DAY, TIME_NAMES, seconds_in

CLOCK_ERROR = 0.02  # how far a logger that runs on an RC oscillator may be from its nominal rate
LATEST_EPOCH_SECONDS = 1e11  # larger stamps count something shorter than seconds
# The years from about 1950 to 2100 as a spreadsheet's days, as MATLAB's datenum and as Julian days.
DAY_NUMBERS = ((18_000, 73_000), (712_000, 767_000), (2_433_000, 2_488_000))
FEWEST_EVEN_ROWS = 4  # before an uneven last step


@dataclass(frozen=True)
class Timing:
    """If `rate` is None, then `times` holds uneven seconds from the start, or `why_no_rate` has cause and remedy."""

    rate: float | None
    start_time: float
    notes: list[str]
    why_no_rate: str = ""
    times: Column | None = None


def settle_timing(recording: Recording, options: ReadOptions) -> Timing:
    if recording.time:
        return _by_stamps(recording.time, recording.stated, options)
    stated, numbers = recording.stated, recording.counter
    start_time, notes = stated.start_time or 0.0, list(stated.notes)
    if numbers:
        numbers.check_finite()
        skips = np.flatnonzero(np.diff(numbers.values) != 1)
        if skips.size:
            before, after = numbers.values[skips[0] : skips[0] + 2]
            raise InputError(
                f"{numbers.place(int(skips[0]) + 1)}: uneven steps: the row numbers go from {before:.0f} to "
                f"{after:.0f}; fill the gap, cut the record there, or take the rows as they are with --time-column none"
            )
        if stated.rate and stated.start_time is not None:
            start_time += float(numbers.values[0]) / stated.rate
        if not (numbers.name or numbers.unit):
            notes.append("Took the first column for row numbers.")
    why = f"the file states both {stated}" if stated.rates else recording.why_no_rate
    return Timing(recording.rate or stated.rate, start_time, notes, f"{why}; give it with --rate HZ")


def _by_stamps(time: Column, stated: Stated, options: ReadOptions) -> Timing:
    """With --rate, the stamps need only show that no row is missing. With --resample, they may be uneven."""
    time.check_finite()
    seconds, is_assumed = time_unit(time, is_named=options.time_column is not None)
    first = float(time.values[0])
    if len(time.values) < 2 or (stated.rate and np.ptp(time.values) == 0):
        return Timing(stated.rate, first * (seconds or 0), [], "one time stamp gives none; give it with --rate HZ")
    assumed = [f"Took {time.title} to be in seconds."] if is_assumed else []
    remedy = f"give --time-column {time.name or 0}:UNIT, with a unit such as s, ms or a spreadsheet's days"
    unknown_unit = f"{time.title} looks like time, but its unit is unknown; {remedy}"

    try:
        timebase = fit_timebase(time, seconds or 1.0, allow_jitter=True)
        match = _match(timebase, seconds or 1.0, is_assumed, stated)
        if timebase.jitter and not options.rate and (options.resample or not match):
            raise timebase.jitter
        notes = [f"The steps of {time.title} vary; took the rows as evenly spaced."] if timebase.jitter else []
    except UnevenError as uneven:
        if options.resample and not options.rate:
            if seconds is None:
                raise InputError(unknown_unit) from None
            times = replace(time, values=(time.values.astype(np.float64) - first) * seconds)
            return Timing(None, first * seconds, assumed, times=times)
        timebase = _but_for_the_last_step(time, seconds or 1.0, uneven)
        match = _match(timebase, seconds or 1.0, is_assumed, stated)
        notes = [f"The last step of {time.title} is uneven; took it to be like the others."]

    # Stamps in no known unit leave a stated rate in doubt, unless they just count the samples.
    if stated.rates and is_assumed and not match and (seconds or np.any(np.diff(time.values) != 1)):
        why = f"the file states {stated}, but its time stamps give {timebase.rate:.9g} Hz if they are seconds"
        return Timing(None, 0.0, notes, f"{why}; {remedy}, or --rate HZ")
    if match:
        rate, seconds = match
    elif seconds:
        rate, notes = timebase.rate, notes + assumed
    else:
        notes.append(f"Took {time.title} for the time axis, in an unknown unit.")
        return Timing(stated.rate, 0.0, notes, f"{unknown_unit}, or --rate HZ")
    if stated.rates and not any(math.isclose(rate, other, rel_tol=INTERVAL_ROUNDING) for _, other in stated.rates):
        notes.append(f"The file states {stated}, but its time stamps give {rate:.9g} Hz, which was used.")
    return Timing(rate, first * seconds, notes)


def _but_for_the_last_step(time: Column, seconds: float, uneven: UnevenError) -> Timebase:
    """A simulator ends exactly at its stop time, on its grid or not. Any other `uneven` step is refused."""
    if len(time.values) > FEWEST_EVEN_ROWS and time.values[-1] >= time.values[-2]:
        with suppress(UnevenError):
            return fit_timebase(replace(time, values=time.values[:-1]), seconds)
    as_even = "--rate HZ" if uneven.only_jitter else "--time-column none"
    raise InputError(f"{uneven}; give --resample HZ to interpolate, or {as_even} to take the rows as evenly spaced")


def _match(timebase: Timebase, seconds: float, is_assumed: bool, stated: Stated) -> tuple[float, float] | None:
    """The rate and the stamps' unit, if a stated rate is near theirs. One that fits them is the more exact."""
    for unit in (1.0, 1e-3, 1e-6, 1e-9, SECONDS_IN_A_DAY) if is_assumed else (seconds,):
        measured = timebase.rate * (seconds / unit)
        for _, rate in stated.rates:
            if math.isclose(measured, rate, rel_tol=timebase.uncertainty + 1e-9):
                return rate, unit
            if math.isclose(measured, rate, rel_tol=CLOCK_ERROR):
                return measured, unit
    return None


def time_unit(column: Column, is_named: bool) -> tuple[float | None, bool]:
    """The seconds in the column's unit, or None if that is unknown, and whether this is only assumed."""
    name, unit = column.name_and_unit()
    if unit:
        return seconds_in(unit), False
    if abs(column.values[0]) >= LATEST_EPOCH_SECONDS or _may_be_days(column):
        return None, True
    has_fractions = np.any(column.values != np.rint(column.values))
    is_time = is_named or name in TIME_NAMES | LIKELY_TIME_NAMES
    return (1.0 if is_time or (has_fractions and (column.is_anonymous or "time" in name)) else None), True


def _may_be_days(column: Column) -> bool:
    """Whether they start at a date and step by no round number, or step by 1, 10, 0.1... seconds' share of a day."""
    first, last = float(column.values[0]), float(column.values[-1])
    step = (last - first) / max(len(column.values) - 1, 1)
    if any(low < first < high for low, high in DAY_NUMBERS):
        return not math.isclose(step, float(f"{step:.2g}"), rel_tol=1e-3)
    return 0 < step < 1 and abs(math.remainder(math.log10(step * SECONDS_IN_A_DAY), 1)) < 1e-4
