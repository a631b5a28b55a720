"""Audio files, through libsndfile. That reads a cut-off file without complaint, so the containers are checked here."""

import os
import re
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from lsdq.errors import InputError
from lsdq.signals.memory import BYTES_PER_VALUE, check_fits
from lsdq.signals.recording import Column, Recording

ENDINGS = (".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".aifc", ".au", ".caf", ".w64")
SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"OggS", b"FORM", b".snd", b"caff")

BLOCK_FRAMES = 1 << 16
UNKNOWN_FRAMES = 2**62  # libsndfile gives a count above this when the header has none
# A recorder that writes to a pipe cannot go back to fill in the size, and leaves one of these.
PLACEHOLDER_SIZES = {0xFFFFFFFF, 0x7FFFFFFF, 0x80000000}
SOX_PLACEHOLDER_SIZES = range(0x7FFFF000 - 256, 0x7FFFF000 + 1)
SHORT_DATA_IN_LOG = re.compile(r"^\s*(?:data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)

OGG_PAGE = struct.Struct("<4sxBqIIIB")
OGG_FIRST_PAGE, OGG_LAST_PAGE = 2, 4


def read_audio(path: Path) -> Recording:
    """Whole-number samples are scaled so that full scale is ±1; floats are kept as they are."""
    size = path.stat().st_size
    with path.open("rb") as file:
        signature = file.read(4)
        if signature in (b"RIFF", b"RIFX", b"RF64", b"FORM"):
            _check_chunks(file, size, big_endian=signature in (b"RIFX", b"FORM"))
        elif signature == b"OggS":
            _check_pages(file, size)
    try:
        with soundfile.SoundFile(os.fsencode(path)) as sound:
            if sound.format in ("AU", "CAF", "W64"):
                _check_log(sound.extra_info)
            frames, rate = _decode(sound), sound.samplerate
    except soundfile.LibsndfileError as error:
        raise InputError(f"it is damaged, cut off or not audio: {error.error_string.rstrip('.')}") from error
    names = ["left", "right"] if frames.shape[1] == 2 else [""] * frames.shape[1]
    return Recording([Column(name, values) for name, values in zip(names, frames.T, strict=True)], float(rate))


def _decode(sound: soundfile.SoundFile) -> np.ndarray:
    if sound.frames > UNKNOWN_FRAMES:
        raise InputError("its header does not give its length: it is cut off, or was written to a pipe; encode it anew")
    check_fits(sound.frames * sound.channels * BYTES_PER_VALUE)
    frames = np.empty((sound.frames, sound.channels))
    done = 0
    try:
        while done < len(frames) and (count := len(sound.read(out=frames[done : done + BLOCK_FRAMES]))):
            done += count
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"it is cut off or damaged: decoding fails between samples {done} and "
            f"{min(done + BLOCK_FRAMES, len(frames))} of {len(frames)}"
        ) from error
    if done < len(frames) and sound.format != "MP3":  # an MP3's length is an estimate
        raise InputError(f"it is cut off or damaged: it holds {done} of the {len(frames)} samples that it announces")
    return frames[:done]


def _cut_off(present: int, announced: int) -> InputError:
    return InputError(f"it is cut off: it holds {present} of the {announced} bytes of audio that its header announces")


def _check_chunks(file: BinaryIO, size: int, big_endian: bool) -> None:
    """Walk the chunks of a WAV or AIFF file as far as the samples, and see that they are all there."""
    header = struct.Struct(">4sI" if big_endian else "<4sI")
    position, long_length = 12, None
    while position + header.size <= size:
        file.seek(position)
        name, length = header.unpack(file.read(header.size))
        position += header.size
        if name == b"ds64":
            long_length = int.from_bytes(file.read(16)[8:], "little")
        if name in (b"data", b"SSND"):
            if length == 0 and not re.fullmatch(rb"[ -~]{4}|", file.read(4)):  # what follows is not a chunk
                raise InputError("it is cut off: its recorder stopped before it wrote the length into the header")
            is_known = long_length is not None or not (length in PLACEHOLDER_SIZES or length in SOX_PLACEHOLDER_SIZES)
            if is_known and position + (long_length or length) > size:
                raise _cut_off(size - position, long_length or length)
            return
        position += length + length % 2


def _check_log(log: str) -> None:
    for announced, present in SHORT_DATA_IN_LOG.findall(log):
        if int(present) < int(announced) and int(announced) not in PLACEHOLDER_SIZES:
            raise _cut_off(int(present), int(announced))


def _check_pages(file: BinaryIO, size: int) -> None:
    """Walk the pages of an Ogg file: none may be missing, and the last must say that it is the last."""
    position, has_ended = 0, False
    next_page: dict[int, int] = {}
    while position + OGG_PAGE.size <= size:
        file.seek(position)
        signature, flags, _, stream, number, _, segments = OGG_PAGE.unpack(file.read(OGG_PAGE.size))
        if signature != b"OggS" and has_ended:
            return  # a tag after the audio
        if has_ended and flags & OGG_FIRST_PAGE:
            raise InputError(f"a second recording is chained on at byte {position}; convert the file to WAV or FLAC")
        if signature != b"OggS" or next_page.get(stream, number) != number:
            raise InputError(f"it is damaged: an Ogg page is missing at byte {position}")
        next_page[stream] = number + 1
        position += OGG_PAGE.size + segments + sum(file.read(segments))
        has_ended = bool(flags & OGG_LAST_PAGE) and position <= size
    if not has_ended:
        raise InputError(f"it is cut off: the Ogg stream stops at byte {size}, before its last page")
