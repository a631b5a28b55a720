"""Opening a capture, and reading its bits in blocks."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.captures.framing import Framing
from lsdq.captures.layout import Rows
from lsdq.captures.metadata import Converted, Metadata, Recorded
from lsdq.captures.paths import CapturePaths, read_metadata
from lsdq.errors import InputError
from lsdq_model.settings import Settings

_BLOCK = 1 << 20


class Capture:
    """A capture on disk, from :func:`open_capture`. `samples` is how many it holds.

    One that `lsdq record` wrote has `recorded` in place of `settings`, `framing` and `start_folds`.
    """

    def __init__(self, paths: CapturePaths, metadata: Metadata, samples: int) -> None:
        self._paths = paths
        self._metadata = metadata
        self.samples = samples

    @property
    def path(self) -> Path:
        """The `.sigmf-meta` file."""
        return self._paths.meta

    @property
    def rails(self) -> int:
        return self._metadata.layout.rails

    @property
    def recorded(self) -> Recorded | None:
        """The bit rate, nominal settings and gaps, if the bits are another converter's."""
        source = self._metadata.source
        return source if isinstance(source, Recorded) else None

    @property
    def settings(self) -> Settings:
        return self._converted.settings

    @property
    def framing(self) -> Framing:
        return self._converted.framing

    @property
    def complete(self) -> bool:
        return self._metadata.complete

    @property
    def start_folds(self) -> complex:
        return complex(*self._converted.start_folds)

    @property
    def overloads(self) -> int | None:
        """The converter's overload counter at the end, which an incomplete capture lacks."""
        return None if self.recorded else self._converted.overloads

    def bits(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """The samples from `start` to `stop`, as ±1±j, or as ±1 if there is one rail."""
        rows = self._rows(start, stop).astype(np.float32)
        return (rows.view(np.complex64) if self.rails == 2 else rows)[:, 0]

    def blocks(self, start: int = 0) -> Iterator[Rows]:
        """The samples from `start` on, as rows of ±1 with the real rail first, a bounded number at a time."""
        for position in range(start, self.samples, _BLOCK):
            yield self._rows(position, position + _BLOCK)

    def matches_checksum(self) -> bool:
        """False if the bits have changed since they were written. True if there is no checksum."""
        if self._metadata.sha512 is None:
            return True
        with self._paths.data.open("rb") as data:
            return hashlib.file_digest(data, "sha512").hexdigest() == self._metadata.sha512

    @property
    def _converted(self) -> Converted:
        if not isinstance(self._metadata.source, Converted):
            raise InputError(f"{self.path} was recorded from another converter, so it has no input and no settings")
        return self._metadata.source

    def _rows(self, start: int, stop: int | None) -> Rows:
        layout = self._metadata.layout
        start, stop, _ = slice(start, stop).indices(self.samples)
        first = start - start % layout.samples_per_word
        with self._paths.data.open("rb") as data:
            data.seek(layout.size(first))
            rows = layout.decode(data.read(layout.size(max(stop - first, 0))))[start - first : stop - first]
        if not layout.packed and (wrong := np.abs(rows) != 1).any():
            sample, rail = np.argwhere(wrong)[0]
            raise InputError(
                f"{self._paths.data}: damaged: sample {start + sample} holds {rows[sample, rail]}, and a bit is ±1"
            )
        return rows


def open_capture(name: str | os.PathLike[str]) -> Capture:
    """Open NAME.sigmf-meta and NAME.sigmf-data. Raises InputError if they are missing, damaged or too new."""
    paths = CapturePaths.of(name)
    if not paths.taken:
        hint = f"; to open the bits in {name}, use lsdq.read_bits" if Path(name).is_file() else ""
        raise InputError(f"there is no capture {paths.meta}{hint}")
    try:
        metadata = Metadata.from_json(read_metadata(paths.meta))
        with paths.data.open("rb") as data:
            size = data.seek(0, os.SEEK_END)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; a capture is this file and its twin") from error
    except ValueError as error:
        raise InputError(f"{paths.meta}: {error}") from error
    samples, expected = metadata.layout.samples_in(size), metadata.source.samples
    if expected is None:
        return Capture(paths, metadata, samples)
    if size > metadata.layout.size(expected):
        raise InputError(f"{paths.data}: damaged: it goes on past the {expected} samples that were captured")
    if metadata.complete and samples < expected:
        raise InputError(f"{paths.data}: damaged: cut off at sample {samples} of {expected}")
    return Capture(paths, metadata, min(samples, expected))
