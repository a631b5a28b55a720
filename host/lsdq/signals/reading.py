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
    """All the channels of a file. Its first bytes pick the reader where they tell, since endings are often wrong."""
    if not path.exists() and Path(f"{path}{sigmf_files.META}").is_file():
        path = Path(f"{path}{sigmf_files.META}")
    head = _read_head(path)
    if read_stream := _stream_reader(path, head):
        options.check_unused("audio, SigMF or raw I/Q", "time_column", *TEXT_OPTIONS)
        return read_stream(path)
    if read_arrays := _array_reader(path, head):
        options.check_unused("a file of arrays", *TEXT_OPTIONS)
        return read_arrays(path, options)
    if path.suffix.lower() in SPREADSHEET_ENDINGS:
        raise InputError("workbooks are not read; save the sheet as CSV")
    if head.startswith(signatures.ZIP):
        raise InputError("it is a zip archive; unpack it first")
    if spice.is_raw(head):
        options.check_unused("a SPICE raw file", "time_column", *TEXT_OPTIONS)
        return spice.read_raw(path, options, progress)
    signatures.check_readable(head)
    if not looks_like_text(head):
        raise signatures.UnknownTypeError(f"unknown type of file; the types read are {KNOWN_KINDS}")
    return read_table(path, options, progress)


def _stream_reader(path: Path, head: bytes) -> Callable[[Path], Recording] | None:
    name = path.name.lower()
    if name.endswith((sigmf_files.META, sigmf_files.DATA)):
        return sigmf_files.read_sigmf_pair
    if name.endswith(sigmf_files.ARCHIVE_ENDINGS):
        return sigmf_files.read_sigmf_archive
    if _starts_binary(head, *audio.SIGNATURES):
        return audio.read_audio
    if _starts_binary(head, signatures.NPY, b"MATLAB", signatures.ZIP):
        return None
    if path.suffix.lower() in sigmf_files.RAW_DATATYPES:
        return sigmf_files.read_raw
    return audio.read_audio if name.endswith(audio.ENDINGS + audio.MPEG_ENDINGS) else None


def _array_reader(path: Path, head: bytes) -> Callable[[Path, ReadOptions], Recording] | None:
    ending = path.suffix.lower()
    if head.startswith(signatures.NPY):
        return arrays.read_npy
    members = content.zip_members(path) if head.startswith(signatures.ZIP) else []
    if ending == ".npz" or any(name.endswith(".npy") for name in members):
        return arrays.read_npz
    if ending in (".mat", ".h5", ".hdf5") or _starts_binary(head, b"MATLAB", signatures.HDF5):
        return arrays.read_matlab_or_hdf5
    return arrays.read_npy if ending == ".npy" else None


def _starts_binary(head: bytes, *signatures: bytes) -> bool:
    """A table may well start with the word FORMAT or MATLAB."""
    return head.startswith(signatures) and b"\0" in head[:128]


def _read_head(path: Path) -> bytes:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise InputError(f"it is {'a directory' if stat.S_ISDIR(mode) else 'a pipe or a device'}, not a file")
    if not (head := content.head(path, size=HEAD_BYTES, raw=True)):
        raise InputError("the file is empty")
    return head
