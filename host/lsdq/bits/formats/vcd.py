"""Value change dumps (IEEE 1364, clause 18), as simulators and logic analysers write them."""

import dataclasses
import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lsdq.bits.formats.scanning import code_number, scan_changes
from lsdq.bits.trace import Stretch, Trace, counted, joined
from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError
from lsdq.reporting import Progress
from lsdq.signals import content
from lsdq.signals.options import ReadOptions

# Migen writes no $enddefinitions.
_HEADER_END = re.compile(rb"\$end(?:definitions\s+\$end|(?=\s+(?:\$dumpvars|#\d+\s)))")
_DECLARATION = re.compile(r"\$(\w+)\s(.*?)(?<!\S)\$end(?!\S)", re.DOTALL)
_TIMESCALE = re.compile(r"\s*(\d*\.?\d+)\s*([munpf]?)s\s*")
_EXPONENTS = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_LONGEST_HEADER, _MOST_SIGNALS = 1 << 26, 500_000
_DEEPEST_ILA = 1 << 24  # samples


def read_vcd(path: Path, _: ReadOptions) -> Trace:
    """A signal's name has its scopes, as in ``tb.dut.dout``. A vector's value is its unsigned number."""
    header = _header(path)
    scopes: list[str] = []
    positions: dict[str, int] = {}
    names: dict[str, int] = {}
    tick, comments = None, {}
    for declaration in _DECLARATION.finditer(header.decode("utf-8", errors="replace").replace("$end", " $end")):
        keyword, text = declaration.groups()
        words = text.split()
        if keyword == "scope":
            scopes.append("".join(words[1:]).replace("\\", ""))
        elif keyword == "upscope":
            scopes = scopes[:-1]
        elif keyword == "var" and len(words) >= 4 and words[0] not in ("parameter", "string", "event"):
            name = " ".join(words[3:]).replace(" [", "[").replace("\\", "")  # which starts an escaped Verilog name
            if (
                words[1] != "1"
                and re.fullmatch(r"[1-9]\d{0,5}", words[1])
                and "real" not in words[0]
                and not name.endswith("]")
            ):
                name += f"[{int(words[1]) - 1}:0]"
            names.setdefault(".".join([*scopes, name]), positions.setdefault(words[2], len(positions)))
        elif keyword == "timescale" and (match := _TIMESCALE.fullmatch(text)):
            tick = float(f"{match[1]}e{_EXPONENTS[match[2]]}")
        elif keyword == "comment" and words:
            comments[words[0]] = " ".join(words[1:])
    if not names:
        raise InputError("it declares no signals")
    codes = list(positions)

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        numbers = np.array([code_number(np.frombuffer(f"{codes[at]} ".encode(), np.uint8)) for at in chosen])
        state = np.array([0, *[np.nan] * len(chosen), False, False])
        for block in content.text_blocks(path, progress, skip=len(header)):
            text = np.frombuffer(block, np.uint8)
            rows = np.empty((np.count_nonzero(text == ord("#")), 1 + len(chosen)), order="F")
            rows = rows[: scan_changes(text, numbers, state, rows.T)]
            yield Stretch(rows[:, 0], rows[:, 0], rows[:, 1:])
        yield Stretch(state[:1], state[:1], state[None, 1:-2])

    first_names = {position: name for name, position in reversed(names.items())}
    trace = Trace(
        names=[first_names.get(position, code) for position, code in enumerate(codes)],
        aliases=names,
        read=read,
        name_mark="#{:.15g}".format,
        has_stamps=True,
        tick=tick,
        nominal=_nominal(comments.get("lsdq:nominal", "{}")),
        is_real="lsdq:real" in comments,
    )
    return _by_samples(trace) if {"_TRIGGER", "_WINDOW"} <= {name[-8:].lstrip(".") for name in trace.names} else trace


def _by_samples(trace: Trace) -> Trace:
    """Vivado's ILA writes a tick for each sample, whatever its $timescale says."""

    def read(chosen: list[int], progress: Progress) -> Iterator[Stretch]:
        changes = joined(trace.read(chosen, progress))
        if not 0 <= changes.times[-1] < _DEEPEST_ILA:
            raise InputError(f"it is damaged: an ILA holds no sample {changes.times[-1]:g}")
        samples = np.arange(changes.times[0], changes.times[-1] + 1)
        return counted([changes.values[np.searchsorted(changes.times, samples, side="right") - 1]])

    return dataclasses.replace(trace, read=read, name_mark="#{}".format, has_stamps=False, tick=None)


def _header(path: Path) -> bytes:
    text, signals = bytearray(), 0
    for block in content.blocks(path):
        searched = max(len(text) - 64, 0)
        text += block
        if (signals := signals + block.count(b"$var")) > _MOST_SIGNALS or len(text) > _LONGEST_HEADER:
            limit = f"{_MOST_SIGNALS:,} signals or {_LONGEST_HEADER >> 20} MB"
            raise InputError(f"its header is beyond the limit of {limit}; dump only the modulator's scope")
        if end := _HEADER_END.search(text, searched):
            return bytes(text[: end.end()])
    raise InputError("it is cut off or damaged: a VCD file's header ends with $enddefinitions, and there is none")


def _nominal(text: str) -> Nominal:
    try:
        return Nominal(**json.loads(text))
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"its comment lsdq:nominal is damaged: {error}") from error
