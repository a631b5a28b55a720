"""Audio files, through libsndfile. That believes headers and overlooks a cut, so the containers are checked here."""

import io
import mmap
import re
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals import chunks, mpeg
from lsdq.signals.memory import BYTES_PER_VALUE, check_fits
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording

MPEG_ENDINGS = (".mp3", ".mp2")
ENDINGS = (".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".aifc", ".au", ".caf", ".w64")
SIGNATURES = (*chunks.SIGNATURES, b"riff", b"fLaC", b"OggS", b".snd", b"caff", b"ID3")

BLOCK_FRAMES = 1 << 16
UNKNOWN_FRAMES = 2**62  # libsndfile gives a count above this when the header has none
FLAC_COUNT = slice(21, 26)  # its low 36 bits count the samples, and 0 says that this is not known
WAV_FORMAT = struct.Struct("<HHI6xH")
WAV_PCM, WAV_EXTENSIBLE, WAV_MPEG = 1, 0xFFFE, (0x50, 0x55)
FLAC_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
SHORT_DATA_IN_LOG = re.compile(r"^\s*(?:data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)

OGG_PAGE = struct.Struct("<4sxBqIIIB")
OGG_FIRST_PAGE, OGG_LAST_PAGE = 2, 4

# The samples, with a column for each channel; their rate; and notes.
Decoded = tuple[NDArray[np.float64], int, list[str]]


class _File(io.FileIO):
    """What soundfile is given, since no kind of path suits it on every system."""

    def seek(self, offset: int, whence: int = 0, /) -> int:
        with suppress(OSError):  # a cut-off header sends libsndfile astray, and soundfile would print the traceback
            return super().seek(offset, whence)
        return self.tell()


class _Stream(soundfile.SoundFile):
    """soundfile seeks after each read if it can, and that fails at the end of a FLAC file of unknown length."""

    def seekable(self) -> bool:
        return False


def read_audio(path: Path, _: ReadOptions) -> Recording:
    """Whole-number samples are scaled so that full scale is ±1; floats are kept as they are."""
    check_fits(3 * path.stat().st_size)  # for the copies of a file that has to be mended
    try:
        frames, rate, notes = _read_container(path)
    except soundfile.LibsndfileError as error:
        raise InputError(f"it is damaged, cut off or not audio: {error.error_string.rstrip('.')}") from error
    names = ["left", "right"] if frames.shape[1] == 2 else [""] * frames.shape[1]
    return Recording([Column(name, values) for name, values in zip(names, frames.T, strict=True)], rate, notes=notes)


def _read_container(path: Path) -> Decoded:
    with (
        path.open("rb") as opened,
        _File(opened.fileno(), closefd=False) as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        signature = data[:4]
        if signature in chunks.SIGNATURES:
            return _read_chunks(file, data)
        if signature.startswith(b"ID3") or (path.suffix.lower() in MPEG_ENDINGS and signature not in SIGNATURES):
            return _read_mpeg(data[:])
        if signature == b"OggS":
            _check_pages(data)
        if FLAC_START.match(data):
            return _read_flac(data[:])
        mended, notes = chunks.mend_length(data) if signature in (b".snd", b"caff") else (None, [])
        with soundfile.SoundFile(io.BytesIO(mended) if mended else file) as sound:
            if sound.format == "MP3":  # under another name
                return _read_mpeg(data[:])
            if sound.format in ("AU", "CAF", "W64"):
                _check_log(sound.extra_info)
            return _decode(sound), sound.samplerate, notes


def _read_flac(data: bytes) -> Decoded:
    """With its count struck out, so that the decoder goes on to the last frame."""
    if second := FLAC_START.search(data, 4):
        raise InputError(f"a second recording is chained on at byte {second.start()}; split the file there")
    others, announced = divmod(int.from_bytes(data[FLAC_COUNT], "big"), 1 << 36)
    data = data[: FLAC_COUNT.start] + (others << 36).to_bytes(5, "big") + data[FLAC_COUNT.stop :]
    blocks: list[NDArray[np.float64]] = []
    is_damaged = False
    with _Stream(io.BytesIO(data)) as sound:
        while not is_damaged and (not blocks or len(blocks[-1])):
            check_fits(len(blocks) * BLOCK_FRAMES * sound.channels * BYTES_PER_VALUE)
            # The announced samples end a block, so that a fault among them can be told from a tag after them.
            left = announced - sum(map(len, blocks))
            block = np.full((left if 0 < left < BLOCK_FRAMES else BLOCK_FRAMES, sound.channels), np.nan)
            try:
                block = sound.read(out=block)
            except soundfile.LibsndfileError:
                block, is_damaged = block[~np.isnan(block[:, 0]) & (left <= 0)], True
            blocks.append(block)
    frames = np.concatenate(blocks)
    if len(frames) < announced:
        raise InputError(f"it is cut off or damaged: decoding fails after sample {len(frames)} of {announced}")
    notes = [f"The header announces {announced} samples, but there are {len(frames)}; read all."]
    notes += ["The last of them may be lost or damaged."] * is_damaged
    return frames, sound.samplerate, notes if len(frames) > announced else []


def _read_chunks(file: _File, data: mmap.mmap) -> Decoded:
    found = chunks.find_samples(data)
    if found.order == "little" and len(found.format) >= WAV_FORMAT.size:
        tag, channels, rate, bits = WAV_FORMAT.unpack_from(found.format)
        tag = int.from_bytes(found.format[24:26], "little") if tag == WAV_EXTENSIBLE else tag
        if tag in WAV_MPEG:
            return _read_mpeg(found.samples())
        if (tag, bits) == (WAV_PCM, 64) and channels:  # which libsndfile lacks
            samples = found.samples()
            values = np.frombuffer(samples, "<i8", len(samples) // (8 * channels) * channels)
            return values.reshape(-1, channels) / 2.0**63, rate, found.notes
    with soundfile.SoundFile(file if found.is_as_announced else io.BytesIO(found.mended())) as sound:
        return _decode(sound), sound.samplerate, found.notes


def _read_mpeg(data: bytes) -> Decoded:
    streams, notes = mpeg.split_streams(data)
    pieces: list[NDArray[np.float64]] = []
    for stream in streams:
        with soundfile.SoundFile(io.BytesIO(stream.data)) as sound:
            count = stream.samples and stream.lead + stream.samples
            pieces.append(_decode(sound, count)[stream.lead :])
    return np.concatenate(pieces), sound.samplerate, notes


def _decode(sound: soundfile.SoundFile, count: int | None = None) -> NDArray[np.float64]:
    """`count` is the number of samples, where that is known better than from the header."""
    is_exact, count = count is not None or sound.format != "MP3", count or sound.frames
    if count > UNKNOWN_FRAMES:
        raise InputError("its header does not give its length: it is cut off, or was written to a pipe; encode it anew")
    check_fits(count * sound.channels * BYTES_PER_VALUE)
    frames: NDArray[np.float64] = sound.read(out=np.empty((count, sound.channels)))
    if len(frames) < count and is_exact:
        raise InputError(f"it is cut off or damaged: it holds {len(frames)} of the {count} samples that it announces")
    return frames


def _check_log(log: str) -> None:
    for announced, present in SHORT_DATA_IN_LOG.findall(log):
        if int(present) < int(announced) and int(announced) not in chunks.PLACEHOLDER_SIZES:
            raise chunks.cut_off(int(present), int(announced))


def _check_pages(file: mmap.mmap) -> None:
    """Walk the pages of an Ogg file: none may be missing, and the last must say that it is the last."""
    position, size, has_ended = 0, len(file), False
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
