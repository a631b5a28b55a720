"""Read one signal from a file of any kind that we know."""

import math
import os
import stat
import zipfile
from pathlib import Path

from lsdq.errors import InputError
from lsdq.signals import arrays, audio, sigmf_files
from lsdq.signals.channels import select_samples
from lsdq.signals.recording import Recording
from lsdq.signals.signal import Signal
from lsdq.signals.text.decoding import looks_like_text
from lsdq.signals.text.table import read_table

KNOWN_KINDS = "WAV, FLAC, Ogg and other audio, CSV and other tables of text, NPY, NPZ, MATLAB .mat and SigMF"
SPREADSHEET_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
HEAD_BYTES = 4096


def read_signal(
    path: str | os.PathLike[str], *, rate: float | None = None, channel: str | int | None = None, iq: bool = False
) -> Signal:
    """Read one channel of a file, or with `iq` two as one complex signal.

    `rate`, in Hz, overrides the file's. `channel` is a name, or a position from 0; with `iq` it is the I channel, which
    Q follows, or both as ``"I,Q"``. Raises `InputError`, naming the cause and the place, if the file is unusable.
    """
    path = Path(path)
    if rate is not None and not 0 < rate < math.inf:
        raise InputError(f"--rate must be a number of Hz above 0, not {rate}")
    try:
        recording = _read_recording(path, rate_given=rate is not None)
        samples, channel_notes = select_samples(recording, channel, iq)
        if not samples.size:
            raise InputError("it holds no samples")
        rate, rate_notes = _settle_rate(recording, rate)
        return Signal(samples, rate, recording.start_time, (*recording.notes, *channel_notes, *rate_notes))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except PermissionError as error:
        raise InputError(f"{error.filename or path}: no permission to read it") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: there is not enough free memory to hold it; cut it into shorter files") from error


def _settle_rate(recording: Recording, given: float | None) -> tuple[float, list[str]]:
    if given is None:
        if recording.rate is None:
            raise InputError(f"no known sample rate: {recording.why_no_rate}; give it with --rate HZ")
        return recording.rate, []
    if recording.rate is None or math.isclose(given, recording.rate, rel_tol=1e-9):
        return float(given), []
    return float(given), [f"Used --rate {given:.10g} Hz in place of the file's {recording.rate:.10g} Hz."]


def _read_recording(path: Path, rate_given: bool) -> Recording:
    """Pick the reader by the file's first bytes where they tell, since endings are often wrong, and else by name."""
    if not path.exists() and Path(f"{path}{sigmf_files.META}").is_file():
        path = Path(f"{path}{sigmf_files.META}")
    head = _read_head(path)
    name = path.name.lower()
    if name.endswith((sigmf_files.META, sigmf_files.DATA)):
        return sigmf_files.read_sigmf_pair(path)
    if name.endswith(sigmf_files.ARCHIVE_ENDINGS):
        return sigmf_files.read_sigmf_archive(path)
    if name.endswith(SPREADSHEET_ENDINGS):
        raise InputError("workbooks are not read; save the sheet as CSV")

    has_binary_header = b"\0" in head[:128]  # a table may well start with the word FORMAT or MATLAB
    if head.startswith(audio.SIGNATURES) and has_binary_header:
        return audio.read_audio(path)
    if head.startswith(b"\x93NUMPY"):
        return arrays.read_npy(path, rate_given=rate_given)
    if name.endswith(".npz") or _is_zip_of_arrays(path, head):
        return arrays.read_npz(path, rate_given=rate_given)
    if name.endswith(".mat") or (head.startswith(b"MATLAB") and has_binary_header):
        return arrays.read_matlab(path, rate_given=rate_given)
    if name.endswith(".npy"):
        raise InputError("it is cut off, damaged or not in NPY format")
    if name.endswith(audio.ENDINGS):
        return audio.read_audio(path)
    if looks_like_text(head):
        return read_table(path, rate_given=rate_given)
    raise InputError(f"unknown type of file; the types read are {KNOWN_KINDS}")


def _read_head(path: Path) -> bytes:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        raise InputError(f"it is {'a directory' if stat.S_ISDIR(mode) else 'a pipe or a device'}, not a file")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError("the file is empty")
    return head


def _is_zip_of_arrays(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except zipfile.BadZipFile:
        return False
