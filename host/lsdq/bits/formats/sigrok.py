"""sigrok and PulseView sessions: a zip archive of settings, and of samples with a bit for each channel.

Their CSV files are plain tables, but for the names and times in them.
"""

import configparser
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from lsdq.bits.trace import Stretch, Trace
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import signatures
from lsdq.signals.content import BLOCK_BYTES, STAGE
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording, sample_place
from lsdq.signals.text.layout import Headings, Layout
from lsdq.signals.vocabulary import hertz_in, seconds_in

_WIDEST_SAMPLE = 1024  # bytes


def is_session(path: Path, head: bytes) -> bool:
    if not head.startswith(signatures.ZIP):
        return False
    if not zipfile.is_zipfile(path):
        return path.suffix.lower() == ".sr"
    with _opened(path) as archive:
        return "metadata" in archive.namelist()


def read_session(path: Path, _: ReadOptions) -> Trace:
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    with _opened(path) as archive, archive.open("metadata") as file:
        settings.read_string(file.read(BLOCK_BYTES).decode("utf-8", errors="replace"))
        device = settings["device 1"]
        width = int(device.get("unitsize", "1"))
        # The samples are in the member that `capturefile` names, or in parts of that name numbered from 1.
        part = re.compile(re.escape(device.get("capturefile", "logic-1")) + r"(?:-(\d+))?")
        parts = {int(match[1] or 1): info for info in archive.infolist() if (match := part.fullmatch(info.filename))}
    # A channel that was switched off keeps its bit, and has no name.
    probes = {int(key[5:]) - 1: name for key, name in device.items() if re.fullmatch(r"probe[1-9]\d{0,3}", key)}
    if not (parts and probes):
        raise InputError("it holds no logic channels; export analog ones as CSV")
    if sorted(parts) != list(range(1, len(parts) + 1)) or not max(probes) // 8 < width <= _WIDEST_SAMPLE:
        raise InputError("it is damaged: some of its samples are missing")
    total, bits = sum(info.file_size for info in parts.values()) // width, sorted(probes)

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        done, rest = 0, b""
        for block in _blocks(path, [parts[number] for number in sorted(parts)]):
            count = len(block := rest + block) // width
            samples, rest = np.frombuffer(block, np.uint8, count * width).reshape(-1, width), block[count * width :]
            columns = [(samples[:, bits[at] // 8] >> bits[at] % 8) & 1 for at in chosen]
            yield Stretch.counted(done, np.stack(columns, axis=1))
            done += count
            progress(STAGE, done, total)

    stated = re.fullmatch(r"(\d+(?:\.\d+)?) ?(\w*)", device.get("samplerate", ""))
    rate = (stated and float(stated[1]) * (hertz_in(stated[2]) or 0)) or None
    return Trace(names=[probes[bit] for bit in bits], read=read, name_mark=sample_place, tick=rate and 1 / rate)


def _blocks(path: Path, parts: list[zipfile.ZipInfo]) -> Iterator[bytes]:
    with _opened(path) as archive:
        for part in parts:
            with archive.open(part) as file:
                while block := file.read(BLOCK_BYTES):
                    yield block


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, configparser.Error, KeyError, ValueError, RuntimeError) as error:
        raise InputError("it is cut off, damaged or not a sigrok session") from error


def with_channel_names(layout: Layout, comments: str) -> Layout:
    """sigrok heads each column of its CSV with its unit, "logic", and names the channels in a comment."""
    names, listed = layout.headings.names, re.search(r"Channels \(\d+/\d+\): (.*)", comments)
    if not listed or (names and "logic" not in names and not names[0].startswith(";")):
        return layout
    channels, width = [name.strip() for name in listed[1].split(",")], len(layout.block.positions)
    axes = [names[0] if "logic" in names else "time"] * (width > len(channels))
    return replace(layout, headings=Headings([*axes, *channels, *["trigger"] * width][:width], []))


def time_axis(head: Recording, comments: str) -> tuple[Column | None, float | None] | None:
    """Of sigrok's CSV, whose times need care: the column to use, if any, and the seconds in its unit or in a row."""
    time, rate = head.time or head.counter, head.stated.rate
    if not (time and rate and "libsigrok" in comments and len(steps := np.diff(time.values))):
        return None
    # With no unit, times are in the first of s, ms, μs... that resolves a sample.
    tick = seconds_in(time.name_and_unit()[1]) or 1000.0 ** -math.ceil(math.log10(rate) / 3)
    if np.ptp(steps) < steps.min() / 2 and steps.min() * tick * rate < 1.5:
        return None, 1 / rate  # sigrok can round each step down, so its stated rate is the better one
    return (time, tick) if time.name.startswith("Time") and not np.any(time.values % 1) else None
