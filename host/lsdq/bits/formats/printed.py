"""Packed bytes or words that were printed as numbers, as by a microcontroller or in a C array."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import content

_LONGEST_WORD = 20  # digits; anything longer is hexadecimal bytes with nothing between them
_TEXT = re.compile(rb"(?:\xef\xbb\xbf)?[ -~\t\r\n]*+")
_SEPARATORS = bytes.maketrans(b",;[]{}\"'", b" " * 8)
# Comments, a dump's addresses, and the characters that xxd shows beside its bytes.
_NOT_DATA = re.compile(rb"(?:#|//).*|/\*.*?\*/|^ *[0-9a-fA-F]{4,}: |  (?<=^[0-9a-f]{8}: .{41}).*", re.MULTILINE)
_ROW = re.compile(rb"(?:\s*+-?[0-9a-fA-F]++)++\s*")
_PREFIXED = re.compile(rb"\b0[xX]([0-9a-fA-F]+)")
_HEX_BYTES = re.compile(rb"(?:(?:0[xX])?[0-9a-fA-F]{2}[\s,]++){32}|\A[0-9a-fA-F\s]{200,}+\Z")


def is_text(head: bytes) -> bool:
    """An idle loop's bytes may all be letters, as 0x55 and 0x66 are, but text has separators or many digits."""
    return bool(
        _TEXT.fullmatch(head)
        and (re.search(rb"\d[\s,]", head) or (head.isalnum() and len({*head} & {*b"0123456789"}) > 1))
    )


class Printed:
    """How the numbers are written, as found from the `head` of the file. Each stands for `size` bytes."""

    def __init__(self, head: bytes, word_bytes: int | None) -> None:
        self.is_prefixed = len(_PREFIXED.findall(_NOT_DATA.sub(b"", head))) > 8  # a greeting may have a few
        self.skip = len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8)
        for line in head[self.skip :].splitlines(keepends=True):  # over a greeting, or an array's declaration
            if _ROW.fullmatch(b" ".join(self._words(line))):
                break
            self.skip += len(line)
        words = self._words(head[self.skip :])
        words = words[:-1] or words  # the last may be cut off
        if not re.search(rb"[2-9a-fA-F]", b"".join(words)) or len(set(words)) == 2:
            raise InputError("--packed-bits is for bytes, and this is text that holds no bytes; leave it out")
        digits = sorted(map(len, words))[len(words) // 2]
        # A modulator's bytes lie about 128, so in decimal many have three digits.
        is_hex = self.is_prefixed or re.search(rb"[a-fA-F]", b"".join(words)) or {*map(len, words)} == {2}
        self.base, self.is_unbroken = 16 if is_hex else 10, digits > _LONGEST_WORD
        if self.is_unbroken:
            self.base, self.size = 16, 1
        elif is_hex:
            self.size = -(-digits // 2)
        else:
            self.size = 1 if digits <= 3 else 2 if digits <= 5 else word_bytes or 4
        unit = "bytes" if self.size == 1 else f"{8 * self.size}-bit words"
        self.note = f"Took the text for {unit} in {'hexadecimal' if self.base == 16 else 'decimal'}."

    def _words(self, text: bytes) -> list[bytes]:
        text = _NOT_DATA.sub(b"", text)
        return _PREFIXED.findall(text) if self.is_prefixed else text.translate(_SEPARATORS).split()

    def read(self, path: Path, progress: Progress) -> Iterator[bytes]:
        """The bytes as they were in memory."""
        for block in content.text_blocks(path, progress, skip=self.skip):
            words = self._words(block)
            if self.is_unbroken:
                words = re.findall(b"..?", b"".join(words))
            stored = {word: self._bytes_of(word) for word in dict.fromkeys(words)}
            yield b"".join(map(stored.__getitem__, words))

    def _bytes_of(self, word: bytes) -> bytes:
        with suppress(ValueError, OverflowError):
            if self.base == 10 or len(word) <= 2 * self.size:
                return int(word, self.base).to_bytes(self.size, "little", signed=word.startswith(b"-"))
        raise InputError(f"it has {word[:20].decode(errors='replace')!r} among its numbers of {8 * self.size} bits")


def looks_like_hex(head: bytes) -> bool:
    found = _HEX_BYTES.search(head[:4096])
    return bool(found and len(re.findall(rb"[a-eA-E]", found[0])) > 4)  # a heading may have a few
