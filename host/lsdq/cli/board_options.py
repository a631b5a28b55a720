"""What `build` and `flash` share: their options, and their errors as the command line reports them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lsdq.cli.bits_options import Edge
from lsdq.cli.console import note
from lsdq.cli.nominal_options import nominal_options
from lsdq.cli.option_groups import takes
from lsdq.cli.receiver_options import Folds, nominal_flags, receiver_option, receiver_options, refuse_unused
from lsdq.errors import InputError, LsdqError
from lsdq_model.protocol import BAUD_RATES

if TYPE_CHECKING:
    from lsdq.captures.nominal import Nominal
    from lsdq.receiver import ReceiverOptions
    from lsdq_boards.target import Target
    from lsdq_model.receiver.settings import ReceiverSettings

FolderOption = Annotated[Path, typer.Option("--output", "-o", file_okay=False, help="The folder for the bitstream.")]

_USUAL_BIT_RATE = 3_072_000.0


@takes(nominal=nominal_options, options=receiver_options)
def target_options(
    board: Annotated[str, typer.Option(help="icebreaker, ulx3s, tangnano9k, or the .py file of your own board.")],
    nominal: "Nominal",
    options: "ReceiverOptions",
    size: Annotated[str | None, typer.Option(help="The FPGA on a ULX3S: 12F (the default), 25F, 45F or 85F.")] = None,
    baud: Annotated[int, typer.Option(help="The serial rate to build in: 3000000 or 1000000.")] = BAUD_RATES[0],
    features: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Any of pins, faults and high-orders, or none. By default, what fits."),
    ] = None,
    receiver: Annotated[bool, receiver_option("Bits in and I²S out, in place of the converter.", "--receiver")] = False,
    folds: Annotated[Folds | None, receiver_option("Found blind (the default), given by strobes, or none.")] = None,
    rails: Annotated[int | None, receiver_option("real_in alone, or imag_in too.", metavar="1|2")] = None,
    bit_rate: Annotated[float | None, receiver_option("Else 3072000, or the most that fits.", metavar="HZ")] = None,
    external_clock: Annotated[bool, receiver_option("Your circuit gives the clock.", "--external-clock")] = False,
    edge: Annotated[Edge | None, receiver_option("Where the pins are read; else rising.")] = None,
) -> "Target":
    from lsdq.link.identification import Identity
    from lsdq.pins import rates
    from lsdq.receiver import receiver_settings
    from lsdq_boards.target import choose_target
    from lsdq_model import pcm
    from lsdq_model.receiver.settings import cycles_per_bit

    with board_errors():
        target = choose_target(board, size=size, baud=baud, features=features)
    if not receiver:
        own = {"folds": folds, "rails": rails, "bit_rate": bit_rate, "external_clock": external_clock, "edge": edge}
        refuse_unused(own | vars(options) | nominal_flags(nominal), "is for the receiver; add --receiver")
        return target
    refuse_unused({"features": features}, "is for the converter, and --receiver builds none")
    if nominal.fold is False and folds not in (None, Folds.NONE):
        raise InputError(f"--no-fold and --folds {folds} contradict each other")

    def settings_at(rate: float, options: "ReceiverOptions") -> "ReceiverSettings":
        return receiver_settings(nominal, options, bit_rate=rate, rails=rails, folds=(folds or Folds.BLIND).value)

    first = settings_at(_USUAL_BIT_RATE, replace(options, output_rate=None))
    states = pcm.states_for(target.board.states_per_clock, first.rails)
    built = pcm.Build(first.folds, first.rails, cycles_per_bit(first.folds, first.rails, states))
    identity = Identity(target.board.name, target.clock_hz, baud, 0, 0, receiver=built)
    if bit_rate is None:
        bit_rate = min(_USUAL_BIT_RATE, rates.receiver_limit(identity, external=external_clock))
    rates.check_rate(bit_rate)
    clock, rate = rates.receiver_clock(identity, bit_rate, external=external_clock, falling_edge=edge is Edge.FALLING)
    output_rate = rate / options.decimation(bit_rate)
    settings = settings_at(rate, replace(options, output_rate=output_rate))
    with board_errors():
        target = target.with_receiver(settings, clock)
    source = "on clock_in" if external_clock else f"by the board's clock over {clock.divider}"
    note(f"The receiver takes {rate:,.10g} bits a second, {source}, and gives {output_rate:,.10g} words.")
    if not target.has_link:
        note(
            f"{target.board.name} has no room for the serial link beside the fold decoder, so they go out as I²S only."
        )
    return target


@contextmanager
def board_errors() -> Iterator[None]:
    from lsdq_boards.errors import BoardError, ChoiceError

    try:
        yield
    except ChoiceError as error:
        raise InputError(str(error)) from None
    except BoardError as error:
        raise LsdqError(str(error)) from None
