"""Tell time and row numbers from the channels among a file's columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.channels import chosen_channels, named
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording
from lsdq.signals.stated import Setting, owns, stated_for
from lsdq.signals.vocabulary import (
    LIKELY_TIME_NAMES,
    ROW_NUMBER_NAMES,
    TIME_NAMES,
    is_level_unit,
    is_unit,
    plain,
    seconds_in,
)

COUNTED_ROWS = 10_000
FEWEST_RAMP_ROWS = 4
FEWEST_UNEVEN_ROWS = 16  # a few samples of any signal may happen to rise
RAMP_BEND = 0.2  # how far a ramp may stray from a straight line, as a share of its rise


def split_axes(
    by_position: Mapping[int, Column], settings: list[Setting], options: ReadOptions, sources: Sequence[str] = ()
) -> Recording:
    """Sort the columns into axes and channels, and find the timing of the channel that `options` choose.

    `sources` name the channels, if their headings are only units.
    """
    columns = list(by_position.values())
    time_column, unit = _without_unit(options.time_column)
    axes, times, counters = _find_axes(by_position, time_column)
    channels = [column for column in columns if column not in axes]
    if not channels:
        raise InputError(f"it holds {axes[0].title}, which is an axis, and no channel of numbers")
    if len(sources) == len(channels) and all(is_unit(channel.name) for channel in channels):
        renamed = {channel: replace(channel, name=source) for channel, source in zip(channels, sources, strict=True)}
        channels, columns = list(renamed.values()), [renamed.get(column, column) for column in columns]

    channels.sort(key=lambda column: not _has_company(column, times))
    may_hide_time = not times and time_column is None

    def rank(column: Column) -> tuple[bool, int, bool]:
        may_be_an_axis = len(channels) > 1 and (counts_rows(column) or (may_hide_time and _is_ramp(column)))
        return _has_company(column, times), len(column.values), not may_be_an_axis

    default = max(channels, key=rank)
    if times and options.channel is None and not _has_company(default, times):
        raise InputError(
            f"{times[0].title} has {len(times[0].values)} times, and no channel has as many samples; "
            "give --time-column none to do without them"
        )
    recording = Recording(channels, axes=axes, default=channels.index(default))
    channel = chosen_channels(recording, options.channel)[0]
    time = _own_time(channel, times, columns)
    stated = stated_for(channel.name, [other.name for other in channels], settings, has_times=time is not None)
    time = time and replace(time, unit=unit or time.unit)
    return replace(recording, time=time, counter=next(iter(counters), None), stated=stated)


def _without_unit(time_column: str | int | None) -> tuple[str | int | None, str]:
    """Split "t:ms". A column of a matrix has a colon too, as in "data:0"."""
    name, colon, unit = str(time_column).rpartition(":")
    return (name, unit) if colon and seconds_in(unit) else (time_column, "")


def _find_axes(
    by_position: Mapping[int, Column], time_column: str | int | None
) -> tuple[list[Column], list[Column], list[Column]]:
    """All the axes, and of those the times and the row numbers that are to be checked."""
    columns = list(by_position.values())
    times = [column for column in columns if _is_time(column)]
    counters = [column for column in columns if column not in times and _is_row_number(column, columns)]
    labelled = counters + times
    if time_column is not None:
        times, counters = _given_time(by_position, time_column), []
    elif not times:
        first, *rest = [column for column in columns if column not in counters] or columns
        # After row numbers, a ramp with a name of its own is a signal.
        if _has_company(first, rest) and _is_ramp(first) and not (counters and first.name):
            (counters if counts_rows(first) else times).append(first)
    # Some programs repeat the time column beside each channel.
    repeats = [one for one in columns if times and not one.name and np.array_equal(one.values, times[0].values)]
    return [column for column in columns if column in labelled + counters + times + repeats], times, counters


def _given_time(columns: Mapping[int, Column], choice: str | int) -> list[Column]:
    name = str(choice)
    if name.lower() == "none":
        return []
    found = named(list(columns.values()), name) if isinstance(choice, str) else []
    found = found or [column for position, column in columns.items() if str(position) == name]
    if not found or np.iscomplexobj(found[0].values):
        listing = ", ".join(f"{at} ({one.name!r})" if one.name else str(at) for at, one in sorted(columns.items())[:12])
        raise InputError(f"there is no column {name!r} of real numbers; --time-column takes none, {listing}")
    return found


def _own_time(channel: Column, times: list[Column], columns: list[Column]) -> Column | None:
    """The times in the channel's own struct or group. Of several columns of one name, the last before the channel."""
    fitting = [time for time in times if len(time.values) == len(channel.values)]
    if not fitting:
        return None

    def nearness(time: Column) -> int:
        owner = time.name.rpartition(".")[0]
        return len(owner) if owns(owner, channel.name) else -1

    nearest = max(fitting, key=nearness)
    twins = [time for time in columns[: columns.index(channel)] if time in fitting and time.name == nearest.name]
    return twins[-1] if twins else nearest


def _is_time(column: Column) -> bool:
    name, unit = column.name_and_unit()
    if np.iscomplexobj(column.values):
        return False
    if column.is_clock or name in TIME_NAMES or (name in LIKELY_TIME_NAMES | {"", "x"} and seconds_in(unit)):
        return True
    if name in LIKELY_TIME_NAMES or seconds_in(unit):
        return _mostly_rises(column)
    return "time" in name and _is_ramp(column)


def _is_row_number(column: Column, columns: list[Column]) -> bool:
    name, unit = column.name_and_unit()
    is_labelled = bool({name, plain(unit)} & ROW_NUMBER_NAMES) or (column is columns[0] and not name)
    return is_labelled and _has_company(column, columns) and counts_rows(column)


def counts_rows(column: Column) -> bool:
    """Whether the column counts in ones, but for gaps and restarts."""
    if np.iscomplexobj(column.values) or len(values := _finite(column.values[:COUNTED_ROWS])) < 2:
        return False
    return bool(np.mean(np.diff(values) == 1) > 0.75 and not np.any(values % 1))


def _finite(values: NDArray[Any]) -> NDArray[np.float64]:
    return values[np.isfinite(values)].astype(np.float64)


def _mostly_rises(column: Column) -> bool:
    steps = np.diff(_finite(column.values))
    return bool(np.any(steps > 0) and np.count_nonzero(steps < 0) <= len(steps) // 20)


def _is_ramp(column: Column) -> bool:
    name, unit = column.name_and_unit()
    if np.iscomplexobj(column.values) or (unit and is_level_unit(unit)):
        return False
    values = _finite(column.values)
    if len(values) < FEWEST_RAMP_ROWS or not _mostly_rises(column):
        return False
    steps = np.diff(values)
    if np.count_nonzero(steps < 0) <= 1:  # a long gap or a restart will be reported
        is_even = np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 10) > 0.9
        # A simulator's steps may differ by orders of magnitude.
        may_be_uneven = len(values) >= FEWEST_UNEVEN_ROWS and (column.is_anonymous or "time" in name)
        if is_even or (may_be_uneven and np.mean(steps > 0) > 0.9):
            return True
    bend = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(bend < RAMP_BEND * (values[-1] - values[0]))


def _has_company(column: Column, columns: list[Column]) -> bool:
    return any(other is not column and len(other.values) == len(column.values) for other in columns)
