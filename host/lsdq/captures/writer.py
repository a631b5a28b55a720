"""Writing a capture as it arrives, so that whatever stops it leaves one that opens."""

import dataclasses
import hashlib
import os
import shutil
from io import FileIO
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lsdq.captures.metadata import BYTES_PER_SAMPLE, Metadata
from lsdq.captures.paths import CapturePaths
from lsdq.errors import InputError, LsdqError
from lsdq.signals.atomic import replacing
from lsdq_model.formats import unpack_rails

_SPARE_BYTES = 1 << 16


def describe_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def check_room(paths: CapturePaths, samples: int, *, other_bytes: int = 0) -> None:
    """Refuse a capture that has nowhere to go, or that the disk can't hold with `other_bytes` more."""
    folder = paths.meta.parent
    if not folder.is_dir():
        raise InputError(f"the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise InputError(f"no permission to write in {folder}")
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder")
    needed, free = samples * BYTES_PER_SAMPLE + other_bytes + _SPARE_BYTES, shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"{samples:,} samples need {describe_size(needed)} of disk space, and {folder.resolve()} has "
            f"{describe_size(free)} free; lower --osr, shorten the input or write elsewhere"
        )


class CaptureWriter:
    """Appends bits under metadata that says "incomplete", until :meth:`finish`.

    An earlier capture of the same name is replaced only then; meanwhile the new one grows beside it as NAME-partial.
    An exception that ends the `with` block gets a note that says where the bits are.
    """

    def __init__(self, paths: CapturePaths, metadata: Metadata) -> None:
        self._final = paths
        self._paths = paths.unused_beside("partial") if paths.taken else paths
        self._metadata = metadata
        self._data: FileIO | None = None
        self._digest = hashlib.sha512()
        self.samples = 0

    def __enter__(self) -> Self:
        return self

    def append(self, packed: NDArray[np.uint8]) -> None:
        rails = unpack_rails(packed)
        if not len(rails):
            return
        pending = rails.data.cast("B")
        self._digest.update(pending)
        try:
            data = self._data or self._begin()
            while pending:
                pending = pending[data.write(pending) :]
        except OSError as error:
            raise LsdqError(f"can't write {self._paths.data}: {error.strerror}") from error
        self.samples += len(rails)

    def finish(self, *, overloads: int) -> None:
        if self._data is None or self.samples != self._metadata.framing.samples:
            raise LsdqError(f"the device returned {self.samples} samples of {self._metadata.framing.samples}")
        os.fsync(self._data.fileno())
        self._write_metadata(
            dataclasses.replace(self._metadata, complete=True, overloads=overloads, sha512=self._digest.hexdigest())
        )
        self._data.close()
        self._data = None
        self._paths.data.replace(self._final.data)
        self._paths.meta.replace(self._final.meta)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._data is None:
            return
        # A full disk can stop a write halfway through a sample.
        kept = self._data.tell() // BYTES_PER_SAMPLE
        self._data.truncate(kept * BYTES_PER_SAMPLE)
        self._data.close()
        if not kept:
            self._paths.remove()
        elif error is not None:
            error.add_note(
                f"{kept:,} of {self._metadata.framing.samples:,} samples arrived. They are in the incomplete capture "
                f"{self._paths.meta}, which `lsdq reconstruct` takes."
            )

    def _begin(self) -> FileIO:
        # Unbuffered, so that a killed process has already handed over all that it received.
        self._data = FileIO(self._paths.data, "x")
        self._write_metadata(self._metadata)
        return self._data

    def _write_metadata(self, metadata: Metadata) -> None:
        with replacing(self._paths.meta) as temporary:
            temporary.write_text(metadata.to_json(), encoding="utf-8", newline="\n")
