"""The binary export of Saleae's Logic 2: one digital channel, as its first level and the times at which it changes."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lsdq.bits.trace import Stretch, Trace
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import content
from lsdq.signals.options import ReadOptions

# By version: the first level, the times of the start and the end, and the number of changes. Version 1 also counts
# its chunks, and the times of the first are followed by the other chunks.
_HEADERS = {0: struct.Struct("<16xIddQ"), 1: struct.Struct("<24xI8xddQ")}
_LATEST = 1e10  # seconds


def read_export(path: Path, _: ReadOptions) -> Trace:
    head = content.head(path, raw=True)
    header = _HEADERS.get(head[8])
    if header is None or len(head) < header.size:
        raise InputError("it is cut off, or a later version of Saleae's binary export; export it as CSV")
    level, begin, end, changes = header.unpack_from(head)
    present = (path.stat().st_size - header.size) // 8
    if present < changes:
        raise InputError(f"it is cut off: it holds {present:,} of {changes:,} changes")
    at_once = content.BLOCK_BYTES // 8

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        def rows(first: int, times: np.ndarray) -> Stretch:
            if not np.all(np.abs(times) < _LATEST):
                raise InputError(f"it is damaged: after change {first} there is a number that can't be a time")
            numbers = np.arange(first, first + len(times))
            return Stretch(times, numbers, np.tile((numbers + level)[:, None] % 2, len(chosen)))

        yield rows(0, np.array([begin]))
        for done in range(0, changes, at_once):
            progress(content.STAGE, done, changes)
            yield rows(done + 1, np.fromfile(path, "<f8", min(at_once, changes - done), offset=header.size + 8 * done))
        yield rows(changes, np.array([end]))

    notes = [f"warning: the recording has a gap after {end:.9g} s; read only up to there"] * (present > changes)
    return Trace(names=[""], read=read, name_mark="change {}".format, has_stamps=True, tick=1.0, notes=notes)
