"""Opening a capture, and reading its bits in blocks."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsdq.captures.metadata import BYTES_PER_SAMPLE, Framing, Metadata
from lsdq.captures.paths import CapturePaths
from lsdq.errors import InputError
from lsdq_model.settings import Settings

_BLOCK = 1 << 20


class Capture:
    """A capture on disk, from :func:`open_capture`. `samples` is how many it holds."""

    def __init__(self, paths: CapturePaths, metadata: Metadata, samples: int) -> None:
        self._paths = paths
        self._metadata = metadata
        self.samples = samples

    @property
    def path(self) -> Path:
        """The `.sigmf-meta` file."""
        return self._paths.meta

    @property
    def settings(self) -> Settings:
        return self._metadata.settings

    @property
    def framing(self) -> Framing:
        return self._metadata.framing

    @property
    def complete(self) -> bool:
        return self._metadata.complete

    @property
    def start_folds(self) -> complex:
        return complex(*self._metadata.start_folds)

    @property
    def overloads(self) -> int | None:
        """The converter's overload counter at the end, which an incomplete capture lacks."""
        return self._metadata.overloads

    def bits(self, start: int = 0, stop: int | None = None) -> NDArray[np.complex64]:
        """The samples from `start` to `stop`, as ±1±j."""
        return self._rails(start, stop).astype(np.float32).view(np.complex64)[:, 0]

    def blocks(self, start: int = 0) -> Iterator[NDArray[np.int8]]:
        """The samples from `start` on, as rows of ±1 with the real rail first, a bounded number at a time."""
        for position in range(start, self.samples, _BLOCK):
            yield self._rails(position, position + _BLOCK)

    def matches_checksum(self) -> bool:
        """False if the bits have changed since they were written. True if there is no checksum."""
        if self._metadata.sha512 is None:
            return True
        with self._paths.data.open("rb") as data:
            return hashlib.file_digest(data, "sha512").hexdigest() == self._metadata.sha512

    def _rails(self, start: int, stop: int | None) -> NDArray[np.int8]:
        start, stop, _ = slice(start, stop).indices(self.samples)
        count = max(stop - start, 0) * BYTES_PER_SAMPLE
        values = np.fromfile(self._paths.data, dtype=np.int8, count=count, offset=start * BYTES_PER_SAMPLE)
        wrong = np.abs(values) != 1
        if wrong.any():
            first = int(wrong.argmax())
            raise InputError(
                f"{self._paths.data}: damaged: sample {start + first // 2} holds {values[first]}, and a bit is ±1"
            )
        return values.reshape(-1, 2)


def open_capture(name: str | os.PathLike[str]) -> Capture:
    """Open NAME.sigmf-meta and NAME.sigmf-data. Raises InputError if they are missing, damaged or too new."""
    paths = CapturePaths.of(name)
    if not paths.taken:
        hint = f"; to convert the signal in {name}, use `lsdq run`" if Path(name).is_file() else ""
        raise InputError(f"there is no capture {paths.meta}{hint}")
    try:
        metadata = Metadata.from_json(paths.meta.read_bytes())
        with paths.data.open("rb") as data:
            size = data.seek(0, os.SEEK_END)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; a capture is this file and its twin") from error
    except ValueError as error:
        raise InputError(f"{paths.meta}: {error}") from error
    samples, expected = size // BYTES_PER_SAMPLE, metadata.framing.samples
    if size > expected * BYTES_PER_SAMPLE:
        raise InputError(f"{paths.data}: damaged: it goes on past the {expected} samples that were captured")
    if metadata.complete and samples < expected:
        raise InputError(f"{paths.data}: damaged: cut off at sample {samples} of {expected}")
    return Capture(paths, metadata, samples)
