"""The options that say how bits are taken from a file."""

from dataclasses import asdict
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lsdq.cli.option_groups import takes
from lsdq.cli.reading_options import reading_options
from lsdq.errors import InputError

if TYPE_CHECKING:
    from lsdq.signals.options import ReadOptions


class Edge(StrEnum):
    RISING = "rising"
    FALLING = "falling"


class FirstBit(StrEnum):
    MSB = "msb"
    LSB = "lsb"


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading bits")


BitRateOption = Annotated[float | None, _option("Bits a second on each rail, if the file does not say.", "HZ")]


@takes(reading=reading_options)
def bits_options(
    reading: "ReadOptions",
    clock: Annotated[str | None, _option("Take a bit at each edge of this channel, which gives the rate.", "C")] = None,
    edge: Annotated[Edge, _option("The clock's edge.")] = Edge.RISING,
    start: Annotated[str | None, _option("Begin where this channel is first high.", "C")] = None,
    window: Annotated[str | None, _option("Only between these times, in seconds; leave out either.", "T0:T1")] = None,
    packed_bits: Annotated[FirstBit | None, _option("The file is bytes, bare or printed, with this bit first.")] = None,
    word_bytes: Annotated[int | None, _option("The packed bits are in little-endian words of N bytes.", "N")] = None,
    interleaved: Annotated[int | None, _option("N channels take turns bit by bit; pick with --channel.", "N")] = None,
) -> dict[str, Any]:
    """The keyword arguments of `read_bits`, but for the bit rate."""
    own = {"clock": clock, "edge": edge, "start": start, "window": _times(window), "packed_bits": packed_bits}
    return asdict(reading) | own | {"word_bytes": word_bytes, "interleaved": interleaved}


def _times(window: str | None) -> tuple[float, float] | None:
    if window is None:
        return None
    try:
        start, stop = window.split(":")
        return float(start or "-inf"), float(stop or "inf")
    except ValueError as error:
        raise InputError(f"--window takes two times in seconds, such as 0.1:0.5 or 0.1:, not {window!r}") from error
