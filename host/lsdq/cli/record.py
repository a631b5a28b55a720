"""`lsdq record`"""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lsdq.cli.bits_options import Edge, bits_options
from lsdq.cli.console import BaudOption, JsonFlag, note, progress_bar
from lsdq.cli.nominal_options import nominal_options
from lsdq.cli.option_groups import takes
from lsdq.cli.pin_options import ExternalClockFlag, PinPortOption, PinSummary
from lsdq.cli.targets import check_distinct
from lsdq.errors import InputError

if TYPE_CHECKING:
    from lsdq.captures.nominal import Nominal


def _count(text: str) -> int:
    with suppress(ValueError):
        if (number := float(text)).is_integer():
            return int(number)
    raise typer.BadParameter(f"it takes a whole number, such as 4096 or 1e6, not {text!r}")


@takes(nominal=nominal_options, reading=bits_options)
def record(
    nominal: "Nominal",
    reading: dict[str, Any],
    name: Annotated[Path, typer.Option("-o", "--output", metavar="NAME", help="NAME.sigmf-meta and NAME.sigmf-data.")],
    port: PinPortOption = "sim",
    bit_rate: Annotated[float | None, typer.Option(metavar="HZ", help="Samples a second on each rail.")] = None,
    samples: Annotated[int | None, typer.Option(parser=_count, metavar="N", help="How many to record.")] = None,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="Or for how long.")] = None,
    settle: Annotated[
        float, typer.Option(metavar="SECONDS", help="Run the clock so long before keeping anything.")
    ] = 0.0,
    rails: Annotated[
        int | None, typer.Option(metavar="1|2", help="real_in alone (the default), or imag_in too.")
    ] = None,
    external_clock: ExternalClockFlag = False,
    wait_for_start: Annotated[bool, typer.Option("--wait-for-start", help="Begin when start_in rises.")] = False,
    monitor: Annotated[
        bool, typer.Option("--monitor", help="Show the recovered level, folds and flags. Needs --bandwidth.")
    ] = False,
    stimulus: Annotated[
        Path | None, typer.Option(metavar="FILE", help="On sim, drive the pins with the bits in this file.")
    ] = None,
    baud: BaudOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Record a modulator's bits from the board's pins, as a capture.

    --edge is the edge at which the pins are read. The other options for reading are for --stimulus alone.
    """
    from lsdq.bits import read_bits
    from lsdq.captures.paths import CapturePaths
    from lsdq.pins import recording

    check_distinct({"the stimulus": stimulus, "the capture": CapturePaths.of(name).meta})
    falling_edge, bits = reading["edge"] is Edge.FALLING, None
    if stimulus is not None:
        bits = read_bits(stimulus, bit_rate=bit_rate, **reading)
        bit_rate = bits.rate
        if bits.nominal.stated():  # in Hz at the file's own rate
            bits = read_bits(stimulus, **reading)
        for line in bits.notes:
            note(line)
    elif unused := [option for option, value in reading.items() if value and option != "edge"]:
        raise InputError(f"--{unused[0].replace('_', '-')} says how to read a --stimulus, and there is none")
    if bit_rate is None:
        raise InputError("give the rate of the bits with --bit-rate HZ")

    with progress_bar() as progress:
        made = recording.record(
            name,
            bit_rate,
            samples=samples,
            seconds=seconds,
            settle=settle,
            rails=rails,
            external_clock=external_clock,
            falling_edge=falling_edge,
            wait_for_start=wait_for_start,
            nominal=nominal,
            monitor=monitor,
            stimulus=bits,
            port=port,
            baud=baud,
            progress=progress,
            notify=note,
        )
    summary = PinSummary().recording(made).clock(made.bit_rate, bit_rate, external=external_clock)
    summary.files(capture=made.capture.path).finish(as_json=as_json, warnings=made.warnings)
