"""Read one signal from a file of any kind that we know."""

import math
import os
import stat
from collections.abc import Callable
from pathlib import Path

from lsdq.errors import InputError
from lsdq.reporting import Progress, ignore
from lsdq.signals import arrays, audio, content, sigmf_files, signatures, spice
from lsdq.signals.channels import select_samples
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Recording
from lsdq.signals.resampling import change_rate, interpolate
from lsdq.signals.signal import Signal
from lsdq.signals.text.decoding import HEAD_BYTES, looks_like_text
from lsdq.signals.text.table import read_table
from lsdq.signals.timing import settle_timing

KNOWN_KINDS = "audio, tables of text, NPY, NPZ, MATLAB, HDF5, SigMF, SPICE raw, and I/Q as .cf32, .cs16, .cs8, .cu8"
SPREADSHEET_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
TEXT_OPTIONS = ("delimiter", "decimal", "skip_rows", "wrapped", "signed")

Reader = Callable[[Path, ReadOptions], Recording]
BY_START: dict[bytes, Reader] = {
    **dict.fromkeys(audio.SIGNATURES, audio.read_audio),
    **dict.fromkeys((b"MATLAB", signatures.HDF5), arrays.read_matlab_or_hdf5),
    signatures.NPY: arrays.read_npy,
}
BY_ENDING: dict[str, Reader] = {
    **dict.fromkeys(audio.ENDINGS + audio.MPEG_ENDINGS, audio.read_audio),
    **dict.fromkeys(sigmf_files.RAW_DATATYPES, sigmf_files.read_raw),
    **dict.fromkeys((".mat", ".h5", ".hdf5"), arrays.read_matlab_or_hdf5),
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
}


def read_signal(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    channel: str | int | None = None,
    iq: bool = False,
    resample: float | None = None,
    time_column: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int = 0,
    wrapped: bool = False,
    signed: bool | None = None,
) -> Signal:
    """Read one channel of a file, or with `iq` two as one complex signal.

    `rate`, in Hz, overrides the file's. `channel` is a name, or a position from 0; with `iq` it is the I channel, which
    Q follows, or both as ``"I,Q"``. `resample` gives the result that rate, also from uneven times. The rest replace
    guesses, like the command line's options of the same names: `time_column` is a name or a position, with perhaps a
    unit as in ``"t:ms"``, or ``"none"``. Raises `InputError`, naming the cause and the place, if the file is unusable.
    """
    options = ReadOptions(rate, channel, iq, resample, time_column, delimiter, decimal, skip_rows, wrapped, signed)
    return read_with(Path(path), options)


def read_with(path: Path, options: ReadOptions, progress: Progress = ignore) -> Signal:
    with content.naming(path):
        return _to_signal(read_recording(path, options, progress), options)


def _to_signal(recording: Recording, options: ReadOptions) -> Signal:
    """The chosen channel at the chosen rate."""
    timing = settle_timing(recording, options)
    samples, notes = select_samples(recording, options.channel, options.iq)
    if not samples.size:
        raise InputError("it holds no samples")
    notes, more = [*recording.notes, *timing.notes, *notes], list[str]()
    if timing.times and options.resample:
        rate, (samples, more) = options.resample, interpolate(samples, timing.times, options.resample)
    else:
        if not (rate := options.rate or timing.rate or 0):
            raise InputError(f"no known sample rate: {timing.why_no_rate}")
        if timing.rate and not math.isclose(rate, timing.rate, rel_tol=1e-9):
            notes.append(f"Used --rate {rate:.10g} Hz in place of the file's {timing.rate:.10g} Hz.")
        if options.resample:
            samples, rate, more = change_rate(samples, float(rate), options.resample)
    return Signal(samples, rate, timing.start_time, (*notes, *more))


def read_recording(path: Path, options: ReadOptions, progress: Progress = ignore) -> Recording:
    """All the channels of a file."""
    if not path.exists() and Path(f"{path}{sigmf_files.META}").is_file():
        path = Path(f"{path}{sigmf_files.META}")
    head = _read_head(path)
    if read := _reader(path, head):
        if read in (arrays.read_npy, arrays.read_npz, arrays.read_matlab_or_hdf5):
            options.check_unused("a file of arrays", *TEXT_OPTIONS)
        else:
            options.check_unused("audio, SigMF or raw I/Q", "time_column", *TEXT_OPTIONS)
        return read(path, options)
    if spice.is_raw(head):
        options.check_unused("a SPICE raw file", "time_column", *TEXT_OPTIONS)
        return spice.read_raw(path, options, progress)
    signatures.check_readable(head)
    if not looks_like_text(head):
        raise signatures.UnknownTypeError(f"unknown type of file; the types read are {KNOWN_KINDS}")
    return read_table(path, options, progress)


def _reader(path: Path, head: bytes) -> Reader | None:
    """Of a binary file. Its first bytes count for more than its ending, which is often wrong."""
    name, ending = path.name.lower(), path.suffix.lower()
    if name.endswith((sigmf_files.META, sigmf_files.DATA)):
        return sigmf_files.read_sigmf_pair
    if name.endswith(sigmf_files.ARCHIVE_ENDINGS):
        return sigmf_files.read_sigmf_archive
    if head.startswith(signatures.ZIP) and any(member.endswith(".npy") for member in content.zip_members(path)):
        return arrays.read_npz
    if ending in SPREADSHEET_ENDINGS and not head.startswith(tuple(BY_START)):
        raise InputError("workbooks are not read; save the sheet as CSV")
    if head.startswith(signatures.ZIP) and ending != ".npz":
        raise InputError("it is a zip archive; unpack it first")
    # A table may well start with the word FORMAT or MATLAB.
    by_start = (read for start, read in BY_START.items() if head.startswith(start) and b"\0" in head[:128])
    return next(by_start, BY_ENDING.get(ending))


def _read_head(path: Path) -> bytes:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise InputError(f"it is {'a directory' if stat.S_ISDIR(mode) else 'a pipe or a device'}, not a file")
    if not (head := content.head(path, size=HEAD_BYTES, raw=True)):
        raise InputError("the file is empty")
    return head
