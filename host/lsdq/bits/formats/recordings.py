"""Bits in signal files. Arrays and SPICE runs are read block by block, and the other kinds are held whole."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.bits.trace import Stretch, Trace
from lsdq.reporting import Progress
from lsdq.signals import spice
from lsdq.signals.content import STAGE
from lsdq.signals.options import ReadOptions
from lsdq.signals.reading import read_recording
from lsdq.signals.recording import Column, Recording, sample_place
from lsdq.signals.timing import CLOCK_ERROR, time_unit
from lsdq.signals.vocabulary import LIKELY_TIME_NAMES, TIME_NAMES

_BLOCK_ROWS = 1 << 18


def read_npy(path: Path) -> Trace | None:
    """One row of numbers, or two of whole numbers. Returns None for any other array, which may have a time axis."""

    def mapped() -> NDArray[Any]:
        """A map keeps in memory all that was read through it, so each block gets a new one."""
        array = np.load(path, mmap_mode="r").squeeze()
        return array[:, None] if array.ndim == 1 else array.T if array.shape[0] == 2 else array

    try:
        array = mapped()
    except Exception:  # NumPy has a dozen ways to refuse a file, and the reader of signals will name the cause
        return None
    (length, *shape), kind = array.shape, array.dtype.kind
    if not ((shape == [1] and kind in "biufc") or (shape == [2] and kind in "biu" and _is_two_valued(array))):
        return None
    is_complex = kind == "c"

    def rows(chosen: list[int], block: slice) -> NDArray[Any]:
        values = mapped()[block]
        return (np.hstack([values.real, values.imag]) if is_complex else values)[:, chosen]

    names = ["real", "imag"] if is_complex else [""] * shape[0]
    return Trace(names=names, read=_reader(length, rows), name_mark=sample_place)


def _is_two_valued(array: NDArray[Any]) -> bool:
    return all(len(np.unique(column)) <= 2 for column in array[:100].T)


def read_spice(path: Path) -> Trace:
    transient = spice.open_transient(path)

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        done = 0
        for times, values in transient.blocks(chosen, progress):
            yield Stretch(times, range(done, done := done + len(times)), values)

    return Trace(names=transient.names, read=read, name_mark=spice.point_place, has_stamps=True, tick=1.0)


def read_whole(path: Path, options: ReadOptions, progress: Progress) -> Trace:
    recording = read_recording(path, replace(options, channel=None, iq=False), progress)
    channels: list[tuple[str, NDArray[Any]]] = []
    for column in recording.channels:
        if np.iscomplexobj(column.values):
            prefix = f"{column.name}." if column.name else ""
            channels += [(f"{prefix}real", column.values.real), (f"{prefix}imag", column.values.imag)]
        else:
            channels.append((column.name, column.values))
    longest = max(recording.channels, key=lambda column: len(column.values))

    def rows(chosen: list[int], block: slice) -> NDArray[Any]:
        parts = [channels[at][1][block] for at in chosen]
        values = np.full((max(map(len, parts)), len(parts)), np.nan)
        for target, part in zip(values.T, parts, strict=True):
            target[: len(part)] = part
        return values

    time, tick = time_axis(recording, is_named=options.time_column is not None)
    if time:
        time.check_finite()
    return Trace(
        names=[name for name, _ in channels],
        read=_reader(len(longest.values), rows, time.values if time else None),
        name_mark=longest.place,
        has_stamps=bool(time),
        tick=tick,
        notes=recording.notes,
    )


def time_axis(recording: Recording, *, is_named: bool = False) -> tuple[Column | None, float | None]:
    """The column that places the rows, if any, and the seconds in a unit of it or else in a row, if that is known."""
    time, rate = recording.time, recording.rate or recording.stated.rate
    if time is None:
        # An ILA counts the samples of each capture window, and so shows where two were joined.
        in_window = (axis for axis in recording.axes if axis.name.lower() == "sample in window")
        return recording.counter and next(in_window, recording.counter), rate and 1 / rate
    seconds, is_assumed = time_unit(time, is_named)
    if not is_assumed or len(time.values) < 2:
        return time, seconds
    step = float(np.median(np.diff(time.values)))
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if rate and math.isclose(step * unit * rate, 1, rel_tol=CLOCK_ERROR):
            return time, unit
    if is_named or np.any(time.values % 1):
        return time if seconds else None, seconds or (rate and 1 / rate)
    # Whole numbers are a simulator's ticks if they are called time, and else they count samples.
    counts_samples = step == 1 or time.name_and_unit()[0] not in TIME_NAMES | LIKELY_TIME_NAMES
    return time, 1 / rate if rate and counts_samples else None


def _reader(
    length: int, rows: Callable[[list[int], slice], NDArray[Any]], times: NDArray[Any] | None = None
) -> Callable[[list[int], Progress], Iterator[Stretch]]:
    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        for start in range(0, length, _BLOCK_ROWS):
            values = rows(chosen, slice(start, start + _BLOCK_ROWS))
            marks = range(start, start + len(values))
            progress(STAGE, start, length)
            yield Stretch(marks if times is None else times[start : marks.stop], marks, values)

    return read
