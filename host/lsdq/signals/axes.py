"""Tell time and row numbers from the channels among a file's columns, and settle the rate."""

import math

import numpy as np

from lsdq.errors import InputError
from lsdq.signals.recording import Column, Recording
from lsdq.signals.timebase import fit_timebase
from lsdq.signals.vocabulary import (
    LIKELY_TIME_NAMES,
    ROW_NUMBER_NAMES,
    TIME_NAMES,
    Stated,
    is_level_unit,
    plain,
    seconds_in,
    split_unit,
)

ANONYMOUS_NAMES = ("", "x", "s", "arr0")
FEWEST_RAMP_ROWS = 4
RAMP_BEND = 0.2  # how far a ramp may stray from a straight line, as a share of its rise
LATEST_EPOCH_SECONDS = 1e11  # larger stamps count something shorter than seconds


def split_axes(columns: list[Column], stated: Stated, *, rate_given: bool) -> Recording:
    """Sort `columns` into axes and channels. With `rate_given`, the stamps need only show that no row is missing."""
    axes = [column for column in columns if _is_time(column) or _is_row_number(column, columns)]
    time = next((column for column in axes if _is_time(column)), None)
    if time is None:
        first, *rest = [column for column in columns if not _among(column, axes)] or columns
        # After row numbers, a ramp with a name of its own is a signal.
        if _has_company(first, rest) and _is_ramp(first) and not (axes and first.name):
            axes.append(first)
            time = None if _counts_rows(first) else first
    if time is not None:
        # Some instruments repeat the time column beside each channel.
        axes += [other for other in columns if not other.name and np.array_equal(other.values, time.values)]
    channels = [column for column in columns if not _among(column, axes)]
    if not channels:
        raise InputError(f"it holds {_title(axes[0])}, which is an axis, and no channel of numbers")
    if time is None:
        return _without_time(channels, axes, stated)

    timed = [column for column in channels if len(column.values) == len(time.values)]
    if not timed:
        raise InputError(f"{_title(time)} has {len(time.values)} times, and no channel has as many samples")
    return _with_time(timed, axes, time, stated, rate_given)


def _without_time(channels: list[Column], axes: list[Column], stated: Stated) -> Recording:
    start_time = stated.start_time or 0.0
    notes = []
    if axes:
        numbers = axes[0]
        numbers.check_finite()
        skips = np.flatnonzero(np.diff(numbers.values) != 1)
        if skips.size:
            before, after = numbers.values[skips[0] : skips[0] + 2]
            raise InputError(
                f"{numbers.place(int(skips[0]) + 1)}: uneven steps: the row numbers go from {before:.0f} to "
                f"{after:.0f}; samples must be evenly spaced, so fill the gap or cut the record there"
            )
        if stated.rate and stated.start_time is not None:
            start_time += float(numbers.values[0]) / stated.rate
        if not (numbers.name or numbers.unit):
            notes.append("Took the first column for row numbers.")
    why = "the file has neither times nor a stated rate"
    return Recording(channels, stated.rate, start_time, notes, axes, why)


def _with_time(channels: list[Column], axes: list[Column], time: Column, stated: Stated, rate_given: bool) -> Recording:
    time.check_finite()
    seconds, is_assumed = _time_unit(time)
    first_stamp = float(time.values[0])
    if len(time.values) < 2 or (stated.rate and np.ptp(time.values) == 0):
        return Recording(channels, stated.rate, first_stamp * (seconds or 0), [], axes, "one time stamp gives none")
    timebase = fit_timebase(time, seconds or 1.0, allow_jitter=rate_given or stated.rate is not None)
    notes = [f"The steps of {_title(time)} vary; took the rows as evenly spaced."] if timebase.is_jittery else []

    def agrees(rate: float) -> bool:
        return stated.rate is not None and math.isclose(rate, stated.rate, rel_tol=timebase.uncertainty + 1e-9)

    if is_assumed and stated.rate:
        fitting = [unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if agrees(timebase.rate * (seconds or 1.0) / unit)]
        if fitting:
            return Recording(channels, stated.rate, first_stamp * fitting[0], notes, axes)
        seconds = None
    if seconds is None:
        notes.append(f"Took {_title(time)} for the time axis, in an unknown unit.")
        why = f"{_title(time)} looks like time, but its unit is unknown (a heading such as 'time (ms)' would do)"
        return Recording(channels, stated.rate, 0.0, notes, axes, why)

    rate = stated.rate if stated.rate and agrees(timebase.rate) else timebase.rate
    if stated.rate and not math.isclose(rate, stated.rate, rel_tol=1e-3):
        notes.append(f"The file states {stated.rate:.9g} Hz, but its time stamps give {rate:.9g} Hz, which was used.")
    if is_assumed:
        notes.append(f"Took {_title(time)} to be in seconds.")
    return Recording(channels, rate, first_stamp * seconds, notes, axes)


def _name_and_unit(column: Column) -> tuple[str, str]:
    name, unit = split_unit(column.name)
    if not unit and seconds_in(name) and len(name) > 1:  # headed by its unit alone, as in "Second"
        name, unit = "", name
    return plain(name.rpartition(".")[2]), unit or column.unit


def _time_unit(column: Column) -> tuple[float | None, bool]:
    """The seconds in the column's unit, or None if that is unknown, and whether this is only assumed."""
    name, unit = _name_and_unit(column)
    if unit:
        return seconds_in(unit), False
    is_whole = bool(np.all(column.values == np.rint(column.values)))
    is_anonymous = name in ANONYMOUS_NAMES or column.name.endswith(":0")  # the first column of a named matrix
    is_seconds = name in TIME_NAMES | LIKELY_TIME_NAMES or (is_anonymous and not is_whole)
    return (1.0 if is_seconds and abs(column.values[0]) < LATEST_EPOCH_SECONDS else None), True


def _is_time(column: Column) -> bool:
    name, unit = _name_and_unit(column)
    if np.iscomplexobj(column.values):
        return False
    if name in TIME_NAMES or (name in LIKELY_TIME_NAMES | {"", "x"} and seconds_in(unit)):
        return True
    return bool(name in LIKELY_TIME_NAMES or seconds_in(unit)) and _mostly_rises(column)


def _is_row_number(column: Column, columns: list[Column]) -> bool:
    name, unit = _name_and_unit(column)
    is_labelled = bool({name, plain(unit)} & ROW_NUMBER_NAMES) or (column is columns[0] and not name)
    return is_labelled and _has_company(column, columns) and _counts_rows(column)


def _counts_rows(column: Column) -> bool:
    values = column.values
    if np.iscomplexobj(values) or len(values) < 2:
        return False
    return bool(np.mean(np.diff(values) == 1) > 0.75 and np.nanmax(values % 1) == 0)


def _mostly_rises(column: Column) -> bool:
    values = column.values[np.isfinite(column.values)].astype(np.float64)
    steps = np.diff(values)
    return bool(np.any(steps > 0) and np.count_nonzero(steps < 0) <= len(steps) // 20)


def _is_ramp(column: Column) -> bool:
    unit = _name_and_unit(column)[1]
    if np.iscomplexobj(column.values) or (unit and is_level_unit(unit)):
        return False
    values = column.values[np.isfinite(column.values)].astype(np.float64)
    if len(values) < FEWEST_RAMP_ROWS or not _mostly_rises(column):
        return False
    steps = np.diff(values)
    if np.count_nonzero(steps < 0) <= 1 and np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 10) > 0.9:
        return True  # with a long gap or a restart, which will be reported
    bend = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(bend < RAMP_BEND * (values[-1] - values[0]))


def _has_company(column: Column, columns: list[Column]) -> bool:
    return any(other is not column and len(other.values) == len(column.values) for other in columns)


def _among(column: Column, columns: list[Column]) -> bool:
    return any(other is column for other in columns)


def _title(column: Column) -> str:
    return repr(column.name) if column.name else "the first column"
