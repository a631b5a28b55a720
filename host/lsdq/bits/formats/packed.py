"""Bits in bare bytes, eight or one to each. Packed bytes may be stored in words, or printed as numbers."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.bits import hints
from lsdq.bits.formats.printed import Printed, is_text
from lsdq.bits.options import WORD_BYTES, BitOptions
from lsdq.bits.stream import Bits
from lsdq.bits.trace import MOST_IDLE_SAMPLES, Trace, idle_error, sequence_trace
from lsdq.captures.layout import Rows, unpack
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import content, signatures

_WHOLE_WORDS = 24  # bytes, for words of every size
_LEVEL_BYTES = ({0, 1}, {0, 255}, {1, 255})  # the last is ±1
_COMPARED_BYTES, _CLEARLY_LESS_NOISE = 200 * _WHOLE_WORDS, 10
_BLOCK_BYTES = 1 << 15  # its bits stay in the processor's cache


def read_packed(path: Path, options: BitOptions, progress: Progress) -> Bits:
    """All the bits as one rail, though they may be of several channels in turn."""
    first_bit, word_bytes, channels = options.packed_bits or "msb", options.word_bytes, options.interleaved or 1
    # Any bytes are valid here, so only the name can say that they are compressed.
    raw = path.suffix.lower() not in (".gz", ".bz2", ".xz")
    head = content.head(path, size=_BLOCK_BYTES, raw=raw)
    signatures.check_readable(head)
    header = _npy_header(head)
    if has_a_bit_a_byte(head[header:]):
        raise InputError("each of its bytes is one bit, so leave out --packed-bits")
    printed = Printed(head, word_bytes) if is_text(head) else None
    size = word_bytes or (printed.size if printed else 1)
    notes = [printed.note] if printed else []

    def stored(progress: Progress) -> Iterator[bytes]:
        if printed:
            return printed.read(path, progress)
        blocks = content.blocks(path, progress, size=_BLOCK_BYTES, raw=raw)
        return chain([next(blocks, b"")[header:]], blocks)

    def read(progress: Progress) -> Iterator[Rows]:
        rest = b""
        for block in stored(progress):
            whole = len(block := rest + block) // size * size
            if whole:
                yield _unpacked(block[:whole], first_bit, size)[:, None]
            rest = block[whole:]
        if rest and (note := f"Left out the last {len(rest)} bytes, which are less than a word.") not in notes:
            notes.append(note)

    notes += _order_hints(_lively_bytes(stored(progress), is_compressed=not raw), first_bit, size, channels)
    return Bits(path=path, rails=1, rate=options.rate and options.rate * channels, _read=read, notes=notes)


def _unpacked(data: bytes, first_bit: str, word_bytes: int) -> NDArray[np.int8]:
    """The words are little-endian, so with the lowest bit first their size does not matter."""
    if first_bit == "msb" and word_bytes > 1:
        data = np.frombuffer(data, np.uint8).reshape(-1, word_bytes)[:, ::-1].tobytes()
    return unpack(data, "big" if first_bit == "msb" else "little")


def _lively_bytes(blocks: Iterator[bytes], *, is_compressed: bool) -> bytes:
    """Some whole words from where the bits start to change, since a microphone sleeps at first."""
    passed = 0
    for block in blocks:
        if lively := block.lstrip(block[:1]) if block[:1] in b"\0\xff" else block:
            data = (lively + b"".join(islice(blocks, 1)))[-(passed + len(block) - len(lively)) % _WHOLE_WORDS :]
            return data[: min(_COMPARED_BYTES, len(data) // _WHOLE_WORDS * _WHOLE_WORDS)]
        passed += len(block)
        if is_compressed and 8 * passed > MOST_IDLE_SAMPLES:
            raise idle_error(MOST_IDLE_SAMPLES, "unpack it first")
    return b""


def _order_hints(data: bytes, first_bit: str, word_bytes: int, channels: int) -> list[str]:
    """Bits that are out of order spoil a loop's noise shaping."""
    orders = [(first_bit, word_bytes), ("lsb", 1), *(("msb", size) for size in WORD_BYTES)]
    noise = {order: hints.slow_noise(_unpacked(data, *order), channels) for order in orders}
    best = min(orders, key=noise.__getitem__)
    if noise[orders[0]] <= _CLEARLY_LESS_NOISE * noise[best]:
        return hints.interleaving(_unpacked(data, *orders[0]), channels)
    advice = f"--packed-bits {best[0]}" + f" --word-bytes {best[1]}" * (best[1] > 1 or word_bytes > 1)
    return [f"warning: the bits are far less noisy in another order; try {advice}"]


def has_a_bit_a_byte(head: bytes) -> bool:
    return set(head) in _LEVEL_BYTES


def read_bytes(path: Path, head: bytes, options: BitOptions) -> Trace:
    def numbers(progress: Progress) -> Iterator[NDArray[Any]]:
        return (np.frombuffer(block, np.uint8 if 0 in head else np.int8) for block in content.blocks(path, progress))

    return replace(sequence_trace(numbers, options.iq), notes=["Took each byte for one bit."])


def _npy_header(head: bytes) -> int:
    """The length of the header, if these are bytes that NumPy saved."""
    if not head.startswith(signatures.NPY):
        return 0
    header = head[: head.find(b"\n", 12) + 1]
    if not re.search(rb"'\|[ui]1'.*'shape': \(\d+,( 1)?\)", header):
        raise InputError("with --packed-bits an array must be one row of bytes")
    return len(header)
