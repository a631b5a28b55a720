"""Open a file of bits of any kind that we know."""

import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from lsdq.bits.extraction import take_bits
from lsdq.bits.formats import dsd, packed, printed, recordings, saleae, sigrok, table, vcd
from lsdq.bits.options import BitOptions
from lsdq.bits.stream import Bits
from lsdq.bits.trace import Trace
from lsdq.captures import Capture, open_capture
from lsdq.captures.layout import Rows
from lsdq.captures.metadata import nominal_of
from lsdq.captures.paths import is_capture
from lsdq.errors import InputError
from lsdq.reporting import Progress, ignore
from lsdq.signals import content, signatures, spice
from lsdq.signals.options import ReadOptions
from lsdq.signals.sigmf_files import DATA, META
from lsdq.signals.text.decoding import HEAD_BYTES, looks_like_text

_CHOICES = ("rate", "channel", "iq")
_LAYOUT_OPTIONS = [field.name for field in fields(ReadOptions) if field.name not in _CHOICES]

# The kinds that hold nothing but bits or logic: how each starts, and its reader.
_KINDS: dict[str, tuple[bytes, Callable[[Path, ReadOptions], Bits | Trace]]] = {
    "a DSF file": (rb"DSD \x1c\0\0\0", dsd.read_dsf),
    "a DSDIFF file": (rb"(?s)FRM8.{8}DSD ", dsd.read_dsdiff),
    "DSD over PCM": (rb"RIFF|RF64|fLaC", dsd.read_dop),
    "a VCD file": (rb"(?:\xef\xbb\xbf)?(?:META .*)?\s*\$(?:date|version|timescale|comment|scope|var)\s", vcd.read_vcd),
    "a sigrok session": (signatures.ZIP, sigrok.read_session),
    "Saleae's binary export": (rb"(?s)<SALEAE>.{4}\0{4}", saleae.read_export),
}
# These start like signal files, so only a look inside can tell.
_CHECKS = {"DSD over PCM": dsd.is_dop, "a sigrok session": sigrok.is_session}


def read_bits(
    path: str | os.PathLike[str],
    *,
    bit_rate: float | None = None,
    clock: str | int | None = None,
    edge: str = "rising",
    start: str | int | None = None,
    window: tuple[float, float] | None = None,
    packed_bits: str | None = None,
    word_bytes: int | None = None,
    interleaved: int | None = None,
    progress: Progress = ignore,
    **reading: Any,
) -> Bits:
    """Open a converter's bits: text, an array, packed bytes, DSD, a simulator's or analyser's trace, or a capture.

    `clock` names the channel at whose `edge`, "rising" or "falling", the bits are taken, and `start` one that is first
    high at the first bit. `window` keeps the part between two of the file's times, in seconds. `packed_bits` is "msb"
    or "lsb", for bare bytes or little-endian words of `word_bytes`: the bit that comes first. With `interleaved`, that
    many channels take turns bit by bit, and `channel` picks one. The other arguments are those of
    :func:`lsdq.read_signal`. Raises InputError, naming the cause, if the file is unusable.
    """
    turns = 2 if interleaved is None and packed_bits and reading.get("iq") else interleaved
    reading.update(packed_bits=packed_bits, word_bytes=word_bytes, interleaved=turns)
    path = Path(path)
    options = BitOptions(bit_rate=bit_rate, clock=clock, edge=edge, start=start, window=window, **reading)
    options.check_unused("bits", "resample")
    # With interleaving, --channel and --iq choose among the channels that take turns.
    whole = replace(options, channel=None, iq=False) if turns else options
    source: Bits | Trace | None = None
    if packed_bits is None and is_capture(path):
        options.check_unused("a capture", *_LAYOUT_OPTIONS, "channel", "rate")
        source = bits_of(open_capture(path))
    with content.naming(path):
        source = source or _open(path, whole, progress)
        if isinstance(source, Trace):
            if path.is_file() and not content.head(path, raw=True).startswith((*content.UNPACKERS, signatures.ZIP)):
                source = replace(source, most_idle=math.inf)  # the file's own size bounds the search
            if options.rate and not (source.has_stamps and source.tick):
                source = replace(source, tick=1 / options.rate)
            else:
                bit_rate = bit_rate or options.rate
            if window and (source.tick or not bit_rate):
                source, window = source.between(*window), None
            source = take_bits(path, source, replace(whole, bit_rate=bit_rate and bit_rate * (turns or 1)), progress)
        elif (clock, start) != (None, None):
            raise InputError("it holds nothing but bits, so --clock and --start do not apply")
        if turns:
            source = source.in_turns(turns, options)
        if bit_rate and source.rate and not math.isclose(bit_rate, source.rate, rel_tol=1e-9):
            source.notes.append(f"Used --bit-rate {bit_rate:.10g} Hz in place of the file's {source.rate:.10g} Hz.")
        source.rate = bit_rate or source.rate
        return source.between(*window) if window else source


def _open(path: Path, options: BitOptions, progress: Progress) -> Bits | Trace:
    if not path.is_file() or not path.stat().st_size:
        return recordings.read_whole(path, options, progress)  # which says what is wrong, or finds a SigMF pair
    head = content.head(path, raw=bool(options.packed_bits))
    if kind := kind_of(path, head):
        options.check_unused(kind, *_LAYOUT_OPTIONS)
    if options.packed_bits:
        if kind := kind or ("a SPICE raw file" if spice.is_raw(head) else None):
            raise InputError(f"it is {kind}, not bare bytes, so leave out --packed-bits")
        options.check_unused("packed bits, unless they are --interleaved", "channel")
        options.check_unused("packed bits", *_LAYOUT_OPTIONS)
        return packed.read_packed(path, options, progress)
    if kind:
        return _KINDS[kind][1](path, options)
    try:
        return plain_trace(path, head, options) or recordings.read_whole(path, options, progress)
    except signatures.UnknownTypeError as error:
        if packed.has_a_bit_a_byte(head):
            return packed.read_bytes(path, head, options)
        raise InputError("unknown type of file; if it is bits packed into bytes, give --packed-bits msb|lsb") from error


def kind_of(path: Path, head: bytes) -> str | None:
    """The name of its format, if that holds nothing but bits or logic. `head` is the file's first block."""
    kind = next((kind for kind, (start, _) in _KINDS.items() if re.match(start, head)), None)
    return None if kind in _CHECKS and not _CHECKS[kind](path) else kind


def plain_trace(path: Path, head: bytes, options: ReadOptions) -> Trace | None:
    """Of a signal file that can be read block by block. `head` is its first block."""
    if any(getattr(options, name) != getattr(ReadOptions, name) for name in _LAYOUT_OPTIONS):
        return None
    if head.startswith(signatures.NPY):
        return recordings.read_npy(path)
    if spice.is_raw(head):
        return recordings.read_spice(path)
    if not looks_like_text(head[:HEAD_BYTES]) or path.suffix.lower() in (META, DATA):
        return None
    trace = table.read_table(path, head, options)
    if not (trace and trace.has_stamps) and printed.looks_like_hex(head):
        raise InputError("it looks like bytes in hexadecimal; if they are packed bits, give --packed-bits msb|lsb")
    return trace


def bits_of(capture: Capture) -> Bits:
    def read(progress: Progress) -> Iterator[Rows]:
        done = 0
        for block in capture.blocks():
            progress(content.STAGE, done := done + len(block), capture.samples)
            yield block

    if recorded := capture.recorded:
        rate, nominal, gaps = recorded.bit_rate, recorded.nominal, recorded.gaps
    else:
        rate, nominal, gaps = capture.framing.converter_rate, nominal_of(capture.settings, capture.framing), ()
    return Bits(
        path=capture.path, rails=capture.rails, rate=rate, _read=read, nominal=nominal, gaps=gaps, capture=capture
    )
