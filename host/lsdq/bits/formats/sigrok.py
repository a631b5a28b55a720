"""sigrok and PulseView sessions: a zip archive of settings, and of samples with a bit for each channel.

Their CSV files are plain tables, but for the names and times in them.
"""

import configparser
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsdq.bits.trace import Stretch, Trace, counted, in_rows
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import content
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording, sample_place
from lsdq.signals.text.layout import Headings, Layout
from lsdq.signals.vocabulary import hertz_in, seconds_in

_WIDEST_SAMPLE = 1024  # bytes
_MOST_IDLE_SAMPLES = 1_000_000_000  # 40 s at 24 MHz, and as quick to search as a tenth of that in text


def is_session(path: Path) -> bool:
    members = content.zip_members(path)
    return "metadata" in members if members else path.suffix.lower() == ".sr"


def read_session(path: Path, _: ReadOptions) -> Trace:
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    with content.parsing("a sigrok session"), zipfile.ZipFile(path) as archive, archive.open("metadata") as file:
        settings.read_string(file.read(content.BLOCK_BYTES).decode("utf-8", errors="replace"))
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
    total, bits = sum(info.file_size for info in parts.values()), sorted(probes)

    def blocks(progress: Progress) -> Iterator[NDArray[np.uint8]]:
        done = 0
        with content.parsing("a sigrok session"), zipfile.ZipFile(path) as archive:
            for number in sorted(parts):
                with archive.open(parts[number]) as file:
                    while block := file.read(content.BLOCK_BYTES):
                        progress(content.STAGE, done := done + len(block), total)
                        yield np.frombuffer(block, np.uint8)

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        return counted(
            np.stack([(samples[:, bits[at] // 8] >> bits[at] % 8) & 1 for at in chosen], axis=1)
            for samples in in_rows(blocks(progress), width)
        )

    stated = re.fullmatch(r"(\d+(?:\.\d+)?) ?(\w*)", device.get("samplerate", ""))
    rate = (stated and float(stated[1]) * (hertz_in(stated[2]) or 0)) or None
    names, tick = [probes[bit] for bit in bits], rate and 1 / rate
    return Trace(names=names, read=read, name_mark=sample_place, tick=tick, most_idle=_MOST_IDLE_SAMPLES)


def with_channel_names(layout: Layout) -> Layout:
    """sigrok heads each column of its CSV with its unit, "logic", and names the channels in a comment."""
    names, listed = layout.headings.names, re.search(r"Channels \(\d+/\d+\): (.*)", layout.preamble)
    if not listed or (names and "logic" not in names and not names[0].startswith(";")):
        return layout
    channels, width = [name.strip() for name in listed[1].split(",")], len(layout.block.positions)
    axes = [names[0] if "logic" in names else "time"] * (width > len(channels))
    return replace(layout, headings=Headings([*axes, *channels, *["trigger"] * width][:width], []))


def time_axis(head: Recording, layout: Layout) -> tuple[Column | None, float | None] | None:
    """Of sigrok's CSV, whose times need care: the column to use, if any, and the seconds in its unit or in a row."""
    time, rate = head.time or head.counter, head.stated.rate
    if not (time and rate and "libsigrok" in layout.preamble and len(steps := np.diff(time.values))):
        return None
    # With no unit, times are in the first of s, ms, μs... that resolves a sample.
    tick = seconds_in(time.name_and_unit()[1]) or 1000.0 ** -math.ceil(math.log10(rate) / 3)
    if np.ptp(steps) < steps.min() / 2 and steps.min() * tick * rate < 1.5:
        return None, 1 / rate  # sigrok can round each step down, so its stated rate is the better one
    return (time, tick) if time.name.startswith("Time") and not np.any(time.values % 1) else None
