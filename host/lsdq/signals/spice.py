"""The raw files of ngspice and LTspice, binary or text. Each analysis has a header, and then its points."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.reporting import Progress, ignore
from lsdq.signals import content
from lsdq.signals.channels import chosen_channels
from lsdq.signals.memory import BYTES_PER_VALUE, check_fits
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording

_START = re.compile(rb"(?:\xff\xfe)?Title:.*\nPlotname:.*\nNo\. Variables:", re.DOTALL)
point_place = "point {}".format


def is_raw(head: bytes) -> bool:
    return bool(_START.match(head[:4096].replace(b"\0", b"")))  # LTspice writes UTF-16


@dataclass(frozen=True)
class Transient:
    """The `points` start at byte `start`. Each has a time, to which `offset` is added, and a value for each name.

    The values are of `value_type`, or text if that is None. LTspice's "fast access" files store them `by_variable`.
    """

    path: Path
    names: list[str]
    points: int
    start: int
    offset: float
    value_type: np.dtype[Any] | None
    by_variable: bool

    def blocks(self, chosen: list[int], progress: Progress) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """The times, and the values of the `chosen` names in a column each."""
        done = 0
        for times, values in self._binary(chosen, self.value_type) if self.value_type else self._text(chosen):
            yield np.abs(times) + self.offset, values  # LTspice uses a time's sign as a mark
            progress(content.STAGE, done := done + len(times), self.points)
        if done < self.points:
            raise InputError(f"it is cut off: it holds {done:,} of {self.points:,} points")

    def _binary(self, chosen: list[int], kind: np.dtype[Any]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        point = np.dtype([("time", "<f8"), ("values", kind, (len(self.names),))])
        at_once = content.BLOCK_BYTES // point.itemsize + 1
        for first in range(0, self.points, at_once):
            count = min(at_once, self.points - first)
            if self.by_variable:
                starts = [self.start + 8 * self.points + kind.itemsize * (at * self.points + first) for at in chosen]
                values = np.stack([np.fromfile(self.path, kind, count, offset=start) for start in starts], axis=1)
                yield np.fromfile(self.path, "<f8", count, offset=self.start + 8 * first), values
            else:
                points = np.fromfile(self.path, point, count, offset=self.start + point.itemsize * first)
                yield points["time"], points["values"][:, chosen]

    def _text(self, chosen: list[int]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """A point is its number, its time and its values, parted by white space."""
        width, done = len(self.names) + 2, 0
        words: list[bytes] = []
        for block in content.text_blocks(self.path, ignore, skip=self.start):
            words += block.replace(b"\0", b"").split()
            count = min(len(words) // width, self.points - done)
            try:
                table = np.array([words[at : count * width : width] for at in (0, 1, *np.add(chosen, 2))], float)
            except ValueError as error:
                raise InputError(f"it is damaged after point {done}: {error}") from error
            if np.any(table[0] != np.arange(done, done + count)):
                raise InputError(f"it is damaged after point {done}: a value is missing")
            yield table[1], table[2:].T
            if (done := done + count) == self.points:
                return
            del words[: count * width]


def open_transient(path: Path) -> Transient:
    """The first analysis over time. ngspice may have written others before it."""
    size, others = path.stat().st_size, []
    with path.open("rb") as file:
        encoding = "utf-16-le" if b"\0" in file.peek()[:8] else "utf-8"
        while header := _header(file, encoding):
            fields, variables = header
            flags, start = fields.get("Flags", "").lower(), file.tell()
            try:
                points, offset = int(fields["No. Points"]), float(fields.get("Offset", 0))
                if points < 0 or int(fields["No. Variables"]) != len(variables) or not variables:
                    raise ValueError("its counts are wrong")
            except (KeyError, ValueError) as error:
                raise InputError(f"its SPICE header is damaged: {error}") from error
            is_ltspice = encoding != "utf-8" or "LTspice" in fields.get("Command", "")
            # The format is not published, so the file's size counts for as much as its flag.
            is_double = not is_ltspice or "double" in flags or size - start == 8 * points * len(variables)
            kind = np.dtype("<f8" if is_double else "<f4") if "Binary" in fields else None
            if variables[0].lower() != "time" or len(variables) == 1:
                others.append(fields.get("Plotname", ""))
                length = points * len(variables) * (16 if "complex" in flags else 8) if kind else 0
                file.seek(min(start + length, size))
            elif "stepped" in flags:
                raise InputError("it holds the runs of a .step one after another; simulate one of them alone")
            elif not points:
                raise InputError("it is cut off: its header counts no points, as when a simulation has not finished")
            elif kind and (present := (size - start) // (8 + kind.itemsize * (len(variables) - 1))) < points:
                raise InputError(f"it is cut off: it holds {present:,} of {points:,} points")
            else:
                return Transient(path, variables[1:], points, start, offset, kind, "fastaccess" in flags)
    raise InputError(f"it holds no transient analysis, only {others[0]}" if others else "its SPICE header is cut off")


def _header(file: IO[bytes], encoding: str) -> tuple[dict[str, str], list[str]] | None:
    """The fields and the variables' names of the next analysis, up to the line that introduces its points."""
    fields: dict[str, str] = {}
    variables = []
    while raw := file.readline(content.BLOCK_BYTES):
        line = (raw if encoding == "utf-8" else raw + file.read(1)).decode(encoding, errors="replace")
        key, colon, value = line.partition(":")
        if "Variables" in fields and (variable := re.match(r"\s+\d+\s+(\S+)", line)):
            variables.append(variable[1])
        elif colon:
            fields[key] = value.strip()
            if key in ("Binary", "Values"):
                return fields, variables
    return None


def read_raw(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    """A run may save thousands of nodes, so only the chosen channels get their values."""
    transient = open_transient(path)
    channels = [Column(name, np.empty(0), place=point_place) for name in transient.names]
    chosen = [channels.index(column) for column in chosen_channels(Recording(channels), options.channel)]
    if options.iq and len(chosen) == 1 and chosen[0] + 1 < len(channels):
        chosen.append(chosen[0] + 1)
    check_fits(transient.points * (1 + len(chosen)) * BYTES_PER_VALUE)
    times, values = map(np.concatenate, zip(*transient.blocks(chosen, progress), strict=True))
    for at, column in zip(chosen, values.T, strict=True):
        channels[at] = replace(channels[at], values=column)
    return Recording(channels, time=Column("time", times, "s", place=point_place))
