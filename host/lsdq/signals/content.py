"""A file's bytes in blocks, unpacked on the way if it is compressed, and the messages for one that can't be read."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lsdq.errors import InputError
from lsdq.reporting import Progress, ignore

STAGE = "reading the file"
BLOCK_BYTES = 1 << 20
LONGEST_LINE = 32_000_000  # bytes, which hold a million samples with all their digits
UNPACKERS: dict[bytes, Callable[[Any], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def blocks(path: Path, progress: Progress = ignore, *, size: int | None = None, raw: bool = False) -> Iterator[bytes]:
    """`raw` takes the bytes as they are, even if they start like a compressed file's."""
    total = path.stat().st_size
    with path.open("rb") as file:
        start = b"" if raw else file.peek()
        content = next((unpack(file) for signature, unpack in UNPACKERS.items() if start.startswith(signature)), file)
        try:
            while block := content.read(size or BLOCK_BYTES):
                progress(STAGE, file.tell(), total)
                yield block
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"it is cut off or damaged ({error})") from error


def head(path: Path, *, size: int | None = None, raw: bool = False) -> bytes:
    """The first block."""
    return next(blocks(path, size=size, raw=raw), b"")


def text_blocks(path: Path, progress: Progress, *, skip: int = 0, ends: bytes = b"\n") -> Iterator[bytes]:
    """The text after `skip` bytes, in blocks that each stop just after one of the characters in `ends`."""
    held: list[bytes] = []
    for block in blocks(path, progress):
        block, skip = block[skip:], max(skip - len(block), 0)
        if cut := max(map(block.rfind, ends)) + 1:
            yield b"".join([*held, memoryview(block)[:cut]])
            held = []
        held.append(block[cut:])
        if sum(map(len, held)) > LONGEST_LINE:
            raise long_line_error()
    if rest := b"".join(held).rstrip(b"\0\x1a"):
        yield rest + b"\n"


def long_line_error() -> InputError:
    return InputError(f"it has a line that is longer than the limit of {LONGEST_LINE // 10**6} MB")


def zip_members(path: Path) -> list[str]:
    """None are found in a damaged archive."""
    with suppress(zipfile.BadZipFile, ValueError, RuntimeError), zipfile.ZipFile(path) as archive:
        return archive.namelist()
    return []


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of a dozen types, so all become one."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except RecursionError as error:
        raise InputError("its contents are nested too deeply; save plain arrays") from error
    except Exception as error:
        cause = str(error).partition("\n")[0].rstrip(":")
        raise InputError(f"it is cut off, damaged or not {kind} ({cause})") from error


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading `path` into an `InputError` that starts with its name."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except PermissionError as error:
        raise InputError(f"{error.filename or path}: no permission to read it") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: there is not enough free memory to hold it; cut it into shorter files") from error
