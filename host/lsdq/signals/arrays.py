"""NumPy, MATLAB and HDF5 files: named arrays, of which some are channels and some give the timing."""

import math
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.axes import split_axes
from lsdq.signals.content import parsing
from lsdq.signals.memory import BYTES_PER_VALUE, check_fits
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording
from lsdq.signals.stated import Setting, is_timing_key

NUMERIC_KINDS = "biufc"
MOST_CHANNELS = 1024

Variables = dict[str, NDArray[Any]]


class _PickledError(InputError):
    """The array holds Python objects. Loading those would run code from the file."""


def read_npy(path: Path, options: ReadOptions) -> Recording:
    with parsing("in NPY format"), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        array = _read_array(file, path.stat().st_size)
    return _recording({"": array}, options)


def read_npz(path: Path, options: ReadOptions) -> Recording:
    variables: Variables = {}
    pickled = []
    with parsing("in NPZ format"), warnings.catch_warnings(action="ignore"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_fits(sum(member.file_size for member in members))
        for member in members:
            name = member.filename.removesuffix(".npy")
            try:
                with archive.open(member) as file:
                    variables[name] = _read_array(file, member.file_size)
            except _PickledError:
                pickled.append(repr(name))
    left_out = f"{', '.join(pickled)}: pickled Python objects are never loaded"
    return _partial_recording(variables, options, left_out) if pickled else _recording(variables, options)


def read_matlab_or_hdf5(path: Path, options: ReadOptions) -> Recording:
    from lsdq.signals.matlab import read_variables  # slow to import, and most inputs don't need it

    with parsing("in MATLAB or HDF5 format"), warnings.catch_warnings(action="ignore"):
        found = list(read_variables(path))
    variables = {name: array for name, array in found if array is not None}
    if all(array is not None for _, array in found):
        return _recording(variables, options)
    return _partial_recording(variables, options, "its MATLAB objects, such as strings, tables and timeseries")


def _partial_recording(variables: Variables, options: ReadOptions, left_out: str) -> Recording:
    try:
        recording = _recording(variables, options)
    except InputError as error:
        raise InputError(f"{error} (left out {left_out}; save samples as plain numeric arrays)") from error
    return replace(recording, notes=[f"Left out {left_out}.", *recording.notes])


def _read_array(file: IO[bytes], size: int) -> NDArray[Any]:
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise _PickledError("it holds pickled Python objects, which are never loaded; save a plain numeric array")
    count = math.prod(shape)
    if size - file.tell() < count * dtype.itemsize:
        raise InputError(f"it is cut off: it holds {(size - file.tell()) // dtype.itemsize} of {count} values")
    check_fits(count * max(BYTES_PER_VALUE, 2 * dtype.itemsize))
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _recording(variables: Variables, options: ReadOptions) -> Recording:
    arrays = {}
    for name, array in variables.items():
        fields = {f"{name}.{field}".lstrip("."): array[field] for field in array.dtype.names or ()}
        arrays.update(fields or {name: array})
    numeric = {name: array.squeeze() for name, array in arrays.items() if array.dtype.kind in NUMERIC_KINDS}
    scalars = {name: array for name, array in numeric.items() if array.size == 1}
    settings = [
        Setting(name.rpartition(".")[2].lstrip("@"), float(array.real), owner=name.rpartition(".")[0])
        for name, array in scalars.items()
    ]
    check_fits(sum(array.size for array in numeric.values()) * BYTES_PER_VALUE)

    series = {name: array for name, array in numeric.items() if array.size > 1}
    lone = {name: array.reshape(1) for name, array in scalars.items() if not (is_timing_key(name) or "@" in name)}
    series = series or lone
    if not series:
        held = ", ".join(
            f"{name or 'an array'} of {array.size} {array.dtype.name}" for name, array in [*arrays.items()][:5]
        )
        raise InputError(f"it holds no numeric samples{f', only {held}' if held else ''}")
    usable = {name: array for name, array in series.items() if _is_table(array)}
    if not usable:
        name, array = next(iter(series.items()))
        raise InputError(
            f"{repr(name) if name else 'the array'} has shape {array.shape}, so it is ambiguous which way time runs; "
            "save one row or column for each channel"
        )
    columns = [column for name, array in usable.items() for column in _columns(name, array)]
    recording = split_axes(dict(enumerate(columns)), settings, options)
    return replace(recording, why_no_rate="an NPY file stores none") if list(arrays) == [""] else recording


def _is_table(array: NDArray[Any]) -> bool:
    return array.ndim == 1 or (array.ndim == 2 and min(array.shape) < min(max(array.shape), MOST_CHANNELS + 1))


def _columns(name: str, array: NDArray[Any]) -> list[Column]:
    """Time runs along the longer side."""
    if array.dtype.kind in "biu":  # differences of unsigned numbers would wrap
        array = array.astype(np.float64)
    if array.ndim == 1:
        return [Column(name, array)]
    rows = array if array.shape[0] < array.shape[1] else array.T
    return [Column(f"{name}:{index}" if name else "", values) for index, values in enumerate(rows)]
