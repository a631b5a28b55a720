"""Telling bits from a signal, so that neither goes to the wrong command."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.bits.levels import two_levels
from lsdq.bits.options import BitOptions
from lsdq.bits.reading import kind_of, plain_trace, read_bits
from lsdq.bits.stream import Bits
from lsdq.bits.trace import Trace
from lsdq.bits.wiring import has_clocked_bits
from lsdq.captures.paths import is_capture
from lsdq.errors import InputError
from lsdq.reporting import Progress, ignore
from lsdq.signals import Signal, content
from lsdq.signals.options import ReadOptions
from lsdq.signals.reading import read_with
from lsdq.signals.signatures import UnknownTypeError

_FEWEST_BITS = 4096
# A loop at 0.9 of its range still changes its bit at one sample in ten. A square wave changes far more rarely.
_LEAST_CHANGES = 0.1
_CHECKED = 1 << 20
_ONLY_FOR_BITS = ("bit_rate", "clock", "start", "window", "packed_bits", "interleaved")


def read_either(path: Path, *, are_bits: bool = False, progress: Progress = ignore, **options: Any) -> Bits | Signal:
    """Bits if `are_bits`, an option of :func:`read_bits` or the file's values say so, and else a signal."""
    reading = BitOptions(**options)
    are_bits = are_bits or any(options.get(name) is not None for name in _ONLY_FOR_BITS) or _is_only_for_bits(path)
    if not are_bits and (trace := _trace_of(path)):
        with suppress(InputError):  # the reader of signals will say what is wrong
            is_resampled = reading.resample and reading.channel is not None
            are_bits = _is_all_bits(trace) or (not is_resampled and has_clocked_bits(trace, reading, progress))
    if not are_bits:
        signal = read_with(path, reading, progress)
        if not _look_like_bits(signal.samples):
            return signal
    return read_bits(path, progress=progress, **options)


def read_to_convert(path: Path, options: ReadOptions, progress: Progress = ignore) -> Signal:
    """A signal for our converter. One that may be bits is taken with a warning, if it has a rate."""
    advice = f"{path} looks like a converter's bits; to get their signal back, use `lsdq reconstruct`"
    if _is_only_for_bits(path):
        raise InputError(advice)
    trace = _trace_of(path)
    if trace and not (options.rate or trace.tick or trace.has_stamps) and _is_all_bits(trace):
        raise InputError(f"{advice} (if it is a signal to convert, give its --rate)")
    try:
        signal = read_with(path, options, progress)
    except UnknownTypeError as error:
        raise InputError(f"{error}; for a converter's bits in bare bytes, use `lsdq reconstruct`") from error
    except InputError as error:
        if trace and _is_all_bits(trace):
            raise InputError(f"{error}; if it is a converter's bits, use `lsdq reconstruct`") from error
        raise
    values = signal.samples.real[:_CHECKED]
    levels = two_levels(values, np.arange(len(values)))  # two voltages, as an oscilloscope saves them
    may_be_bits = _is_two_valued(signal.samples) or (levels and _look_like_bits(levels.states(values)))
    return replace(signal, notes=(*signal.notes, f"warning: {advice}")) if may_be_bits else signal


def _is_only_for_bits(path: Path) -> bool:
    with suppress(InputError, OSError):
        return is_capture(path) or (path.is_file() and bool(kind_of(path, content.head(path))))
    return False


def _trace_of(path: Path) -> Trace | None:
    with suppress(InputError, OSError):
        return plain_trace(path, content.head(path), ReadOptions()) if path.is_file() else None
    return None


def _is_all_bits(trace: Trace) -> bool:
    """Whether its first block holds bits, and nothing that could be a signal."""
    with suppress(InputError, StopIteration):
        first = next(trace.read(list(range(len(trace.names))), ignore))
        channels = [values[~np.isnan(values)] for values in first.values.T]
        return all(len(np.unique(values)) <= 2 for values in channels) and _look_like_bits(*channels)
    return False


def _is_two_valued(samples: NDArray[Any]) -> bool:
    """Whether they are many, and each rail has two values."""
    middle = samples[max(len(samples) - _CHECKED, 0) // 2 :][:_CHECKED]
    return len(samples) >= _FEWEST_BITS and len(np.unique(middle.real)) == 2 >= len(np.unique(middle.imag))


def _look_like_bits(*channels: NDArray[Any]) -> bool:
    """Whether one changes as often as bits or their clock, and they are not all square waves."""
    rails = [samples.real for samples in channels if _is_two_valued(samples)]
    return any(np.mean(np.diff(rail) != 0) > _LEAST_CHANGES for rail in rails) and not all(map(_is_square, rails))


def _is_square(rail: NDArray[Any]) -> bool:
    """Whether each level keeps its length, to a sample. An idle loop's bits do too, but only for one or two."""
    runs = np.diff(np.flatnonzero(np.diff(rail[:_CHECKED])))
    return len(runs) < 2 or bool(max(np.ptp(runs[::2]), np.ptp(runs[1::2])) <= 1 < runs.min() and runs.max() > 2)
