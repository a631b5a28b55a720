"""NumPy and MATLAB files: named arrays, of which some are channels and some give the timing."""

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.axes import split_axes
from lsdq.signals.memory import BYTES_PER_VALUE, check_fits
from lsdq.signals.recording import Column, Recording
from lsdq.signals.vocabulary import is_timing_key, stated_timing

NUMERIC_KINDS = "biufc"
MOST_CHANNELS = 1024
MATLAB_NUMERIC_CLASSES = {"double", "single", "logical"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}

Variables = dict[str, NDArray[Any]]


class _PickledError(InputError):
    """The array holds Python objects. Loading those would run code from the file."""


def read_npy(path: Path, *, rate_given: bool) -> Recording:
    with _parsing("NPY"), path.open("rb") as file:
        array = _read_array(file, path.stat().st_size)
    return _recording({"": array}, rate_given)


def read_npz(path: Path, *, rate_given: bool) -> Recording:
    variables: Variables = {}
    pickled = []
    with _parsing("NPZ"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_fits(sum(member.file_size for member in members))
        for member in members:
            name = member.filename.removesuffix(".npy")
            try:
                with archive.open(member) as file:
                    variables[name] = _read_array(file, member.file_size)
            except _PickledError:
                pickled.append(repr(name))
    if not pickled:
        return _recording(variables, rate_given)
    left_out = f"{', '.join(pickled)}: pickled Python objects are never loaded"
    if all(array.size <= 1 for array in variables.values()):
        raise InputError(f"it holds no samples but {left_out}; save plain numeric arrays")
    recording = _recording(variables, rate_given)
    return replace(recording, notes=[f"Left out {left_out}.", *recording.notes])


def read_matlab(path: Path, *, rate_given: bool) -> Recording:
    # Imported here because they are slow to load, and most inputs need neither.
    import h5py
    import scipy.io

    with _parsing("MATLAB"):
        if h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                variables = dict(_hdf5_arrays(file, ""))
        else:
            with path.open("rb") as file:
                check_fits(sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(file)) * BYTES_PER_VALUE)
                file.seek(0)
                variables = dict(_struct_arrays(scipy.io.loadmat(file, simplify_cells=True), ""))
    return _recording(variables, rate_given)


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of a dozen types, so all become one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is cut off, damaged or not in {kind} format ({error})") from error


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


def _struct_arrays(struct: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, Mapping):
            yield from _struct_arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | np.generic | int | float | complex) and not name.startswith("__"):
            yield prefix + name, np.asarray(value)


def _hdf5_arrays(group: Any, prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """The numeric variables of a version 7.3 file, which is HDF5."""
    for name, item in group.items():
        if name.startswith("#") or "MATLAB_sparse" in item.attrs or "MATLAB_empty" in item.attrs:
            continue
        if isinstance(item, Mapping):
            yield from _hdf5_arrays(item, f"{prefix}{name}.")
        elif np.bytes_(item.attrs.get("MATLAB_class", "double")).decode() in MATLAB_NUMERIC_CLASSES:
            check_fits(item.size * BYTES_PER_VALUE)
            array = np.asarray(item[()]).T
            yield prefix + name, array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array


def _recording(variables: Variables, rate_given: bool) -> Recording:
    arrays = {}
    for name, array in variables.items():
        fields = {f"{name}.{field}".lstrip("."): array[field] for field in array.dtype.names or ()}
        arrays.update(fields or {name: array})
    numeric = {name: array.squeeze() for name, array in arrays.items() if array.dtype.kind in NUMERIC_KINDS}
    scalars = {name: array for name, array in numeric.items() if array.size == 1}
    stated = stated_timing((name.rpartition(".")[2], float(array.real), "") for name, array in scalars.items())

    series = {name: array for name, array in numeric.items() if array.size > 1}
    series = series or {name: array.reshape(1) for name, array in scalars.items() if not is_timing_key(name)}
    if not series:
        held = ", ".join(f"{name or 'an array'} of {array.size} {array.dtype.name}" for name, array in arrays.items())
        raise InputError(f"it holds no numeric samples{f', only {held}' if held else ''}")
    usable = {name: array for name, array in series.items() if _is_table(array)}
    if not usable:
        name, array = next(iter(series.items()))
        raise InputError(
            f"{repr(name) if name else 'the array'} has shape {array.shape}, so it is ambiguous which way time runs; "
            "save one row or column for each channel"
        )
    columns = [column for name, array in usable.items() for column in _columns(name, array)]
    recording = split_axes(columns, stated, rate_given=rate_given)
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
