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
from lsdq.cli.receiver_options import receiver_option, receiver_options, refuse_unused
from lsdq.cli.targets import check_distinct
from lsdq.errors import InputError

if TYPE_CHECKING:
    from lsdq.captures.nominal import Nominal
    from lsdq.receiver import ReceiverOptions


def _count(text: str) -> int:
    with suppress(ValueError):
        if (number := float(text)).is_integer():
            return int(number)
    raise typer.BadParameter(f"it takes a whole number, such as 4096 or 1e6, not {text!r}")


@takes(nominal=nominal_options, reading=bits_options, receiver=receiver_options)
def record(
    nominal: "Nominal",
    reading: dict[str, Any],
    receiver: "ReceiverOptions",
    name: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="NAME", help="The capture NAME.sigmf-meta, or with --pcm a .wav, .npy or .csv."
        ),
    ],
    pcm: Annotated[bool, receiver_option("Record the words of a board's receiver, not the bits.", "--pcm")] = False,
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
    trace: Annotated[Path | None, receiver_option("On sim, write the I²S pins here.", metavar="FILE.vcd")] = None,
    baud: BaudOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Record a modulator's bits from the board's pins, as a capture; or with --pcm, its signal.

    --edge is the edge at which the pins are read. The other options for reading are for --stimulus alone.
    """
    from lsdq.bits import read_bits
    from lsdq.captures.paths import CapturePaths
    from lsdq.pins.pcm import record_pcm
    from lsdq.pins.recording import record as record_bits

    if pcm:
        refuse_unused({"monitor": monitor, "wait_for_start": wait_for_start}, "is for a recording of bits, not --pcm")
        check_distinct({"the stimulus": stimulus, "the output": name, "the trace": trace})
    else:
        refuse_unused(vars(receiver) | {"trace": trace}, "is for the receiver; add --pcm")
        check_distinct({"the stimulus": stimulus, "the capture": CapturePaths.of(name).meta})
    falling_edge, bits = reading["edge"] is Edge.FALLING, None
    if stimulus is not None:
        bits = read_bits(stimulus, bit_rate=bit_rate, **reading)
        bit_rate = bits.rate
        if bits.nominal.stated():  # in Hz at the file's own rate
            bits = read_bits(stimulus, **reading)
        for line in bits.notes:
            note(line)
    else:
        refuse_unused(reading | {"edge": None}, "says how to read a --stimulus, and there is none")
    if bit_rate is None:
        raise InputError("give the rate of the bits with --bit-rate HZ")

    with progress_bar() as progress:
        shared: dict[str, Any] = {
            "samples": samples,
            "seconds": seconds,
            "settle": settle,
            "rails": rails,
            "external_clock": external_clock,
            "falling_edge": falling_edge,
            "nominal": nominal,
            "stimulus": bits,
            "port": port,
            "baud": baud,
            "progress": progress,
            "notify": note,
        }
        if pcm:
            words = record_pcm(name, bit_rate, receiver, trace=trace, **shared)
            summary = PinSummary().words(words).clock(words.bit_rate, bit_rate, external=external_clock)
            summary, warnings = summary.files(output=name, trace=trace), words.warnings
        else:
            made = record_bits(name, bit_rate, wait_for_start=wait_for_start, monitor=monitor, **shared)
            summary = PinSummary().bits(made).clock(made.bit_rate, bit_rate, external=external_clock)
            summary, warnings = summary.files(capture=made.capture.path), made.warnings
    summary.finish(as_json=as_json, warnings=warnings)
