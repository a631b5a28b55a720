"""Direct Stream Digital audio: DSF and DSDIFF files, and DSD over PCM (DoP) in a WAV or FLAC file."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np
import soundfile
from numpy.typing import NDArray

from lsdq.bits.stream import Bits, choose_channels
from lsdq.captures.layout import Rows, unpack
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals.content import STAGE
from lsdq.signals.options import ReadOptions

# Sony's DSF File Format Specification 1.01: the chunks "DSD " and "fmt ", and the head of "data".
_DSF_HEADER = struct.Struct("<28x4s12xI4xIIIQI4x4s8x")
_DSF_ORDERS: dict[int, Literal["little", "big"]] = {1: "little", 8: "big"}  # by the field "bits per sample"
_DSDIFF_CHUNK = struct.Struct(">4sQ")
_MOST_CHANNELS, _LARGEST_BLOCK, _MOST_CHUNKS = 64, 1 << 20, 100
_BLOCK_BYTES = 1 << 15  # its bits stay in the processor's cache
_DOP_MARKERS, _CHECKED_FRAMES = (0x05, 0xFA), 32
_LONGEST_SILENCE = 1 << 19  # PCM samples before the markers start: 3 s at the lowest rate of DSD


def read_dsf(path: Path, options: ReadOptions) -> Bits:
    with path.open("rb") as file:
        header = file.read(_DSF_HEADER.size).ljust(_DSF_HEADER.size)
    fmt, coding, count, rate, order, samples, block, data = _DSF_HEADER.unpack(header)
    if (fmt, coding, data) != (b"fmt ", 0, b"data") or order not in _DSF_ORDERS:
        raise InputError("it is cut off or damaged: its header is not that of raw DSD in a DSF file")
    return _in_turns(path, options, _DSF_HEADER.size, count, rate, samples, block, _DSF_ORDERS[order])


def read_dsdiff(path: Path, options: ReadOptions) -> Bits:
    """The chunks FS and CHNL give the rate and the number of channels, and DSD has their bytes in turn."""
    rate = count = 0
    with path.open("rb") as file, suppress(struct.error):
        for _ in range(_MOST_CHUNKS):
            name, length = _DSDIFF_CHUNK.unpack(file.read(_DSDIFF_CHUNK.size))
            start = file.tell()
            if name == b"DSD ":
                return _in_turns(path, options, start, count, rate, 8 * (length // max(count, 1)), 1, "big")
            if name == b"DST ":
                raise InputError("it is DSDIFF compressed with DST; convert it to plain DSDIFF or DSF")
            if name == b"FS  ":
                rate = int.from_bytes(file.read(4))
            elif name == b"CHNL":
                count = int.from_bytes(file.read(2))
            holds_chunks = name in (b"FRM8", b"PROP")  # after four bytes that name its type
            file.seek(start + (4 if holds_chunks else min(length + length % 2, path.stat().st_size)))
    raise InputError("it is cut off or damaged: it is DSDIFF with no chunk of samples")


def _in_turns(
    path: Path,
    options: ReadOptions,
    start: int,
    count: int,
    rate: int,
    samples: int,
    block: int,
    order: Literal["little", "big"],
) -> Bits:
    """From byte `start` on, `count` channels take turns, each with a `block` of bytes. The last blocks are padded."""
    if not (0 < count <= _MOST_CHANNELS and 0 < block <= _LARGEST_BLOCK and rate and samples):
        raise InputError("it is cut off or damaged: its header gives no rate, channels or length")
    turns, present = -(-samples // (8 * block)), (path.stat().st_size - start) // (block * count)
    if present < turns:
        raise InputError(f"it is cut off: it holds {8 * block * present:,} of {samples:,} bits")
    chosen, notes = choose_channels(count, options)
    at_once = -(-_BLOCK_BYTES // block)

    def read(progress: Progress) -> Iterator[Rows]:
        with path.open("rb") as file:
            file.seek(start)
            for turn in range(0, turns, at_once):
                some = file.read(min(at_once, turns - turn) * block * count)
                by_channel = np.frombuffer(some, np.uint8).reshape(-1, count, block)
                rails = [unpack(by_channel[:, at].tobytes(), order) for at in chosen]
                progress(STAGE, turn, turns)
                yield np.stack(rails, axis=1)[: samples - 8 * block * turn]

    return Bits(path=path, rails=len(chosen), rate=options.rate or float(rate), _read=read, notes=notes)


def is_dop(path: Path) -> bool:
    return _dop_start(path) is not None


def _dop_start(path: Path) -> int | None:
    """The first PCM sample with a marker. A recorder may have taken silence before the player started."""
    with suppress(soundfile.LibsndfileError, ValueError), path.open("rb") as file:
        frames = soundfile.read(file, _LONGEST_SILENCE, dtype="int32", always_2d=True)[0]
        start = int(np.argmax(frames[:, 0] != 0))
        frames = frames[start : start + _CHECKED_FRAMES]
        # A square wave of these two levels has nothing under them.
        if len(frames) == _CHECKED_FRAMES and _is_marked(frames) and np.any(frames >> 8 & 0xFFFF):
            return start
    return None


def _is_marked(frames: NDArray[np.int32]) -> bool:
    markers = frames >> 24 & 0xFF
    return bool(np.isin(markers, _DOP_MARKERS).all() and np.all(markers[1:] != markers[:-1]))


def read_dop(path: Path, options: ReadOptions) -> Bits:
    """Each 24-bit sample is a marker that alternates, and then 16 bits with the oldest first."""
    with path.open("rb") as file:
        info = soundfile.info(file)
    chosen, notes = choose_channels(info.channels, options)
    if start := _dop_start(path) or 0:
        notes.append(f"Left out the {start:,} samples of silence before its markers start.")

    def read(progress: Progress) -> Iterator[Rows]:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            sound.seek(start)
            for first in range(start, info.frames, _BLOCK_BYTES):
                frames = None
                with suppress(soundfile.LibsndfileError):
                    frames = sound.read(_BLOCK_BYTES, dtype="int32", always_2d=True)
                if frames is None or not _is_marked(frames):
                    raise InputError(f"it is cut off or damaged: its DoP markers stop after PCM sample {first:,}")
                progress(STAGE, first, info.frames)
                yield np.stack([unpack((frames[:, at] >> 8).astype(">u2").tobytes(), "big") for at in chosen], axis=1)

    rate = options.rate or 16.0 * info.samplerate
    return Bits(path=path, rails=len(chosen), rate=rate, _read=read, notes=["Read it as DSD over PCM (DoP).", *notes])
