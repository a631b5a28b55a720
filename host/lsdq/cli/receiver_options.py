"""The options of the real-time receiver, on a board or in its model."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lsdq.cli.option_groups import panel
from lsdq.errors import InputError

if TYPE_CHECKING:
    from lsdq.captures.nominal import Nominal
    from lsdq.receiver import ReceiverOptions


class Folds(StrEnum):
    BLIND = "blind"
    GIVEN = "given"
    NONE = "none"


receiver_option = panel("The receiver")


def receiver_options(
    output_rate: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The result's rate. The receiver's is the bit rate over 64, 128, 256 or 512."),
    ] = None,
    settling: Annotated[float, receiver_option("The folder's time constant, in bits.", metavar="τ")] = 0.0,
    strobe_delay: Annotated[int, receiver_option("Bits from a given strobe to its fold.", metavar="N")] = 0,
    dc_block: Annotated[bool, receiver_option("Take out the offset, as of a slipped count.", "--dc-block")] = False,
    full_scale: Annotated[
        int | None, receiver_option("The largest word, in quantiser levels: 32, or 2 with no fold.", metavar="LEVELS")
    ] = None,
) -> "ReceiverOptions":
    from lsdq.receiver import ReceiverOptions

    return ReceiverOptions(
        output_rate=output_rate, settling=settling, strobe_delay=strobe_delay, dc_block=dc_block, full_scale=full_scale
    )


def refuse_unused(options: dict[str, Any], reason: str) -> None:
    """Name the first of `options` that was given, and the `reason` why it would have no effect."""
    if given := [name for name, value in options.items() if value]:
        raise InputError(f"--{given[0].replace('_', '-')} {reason}")


def nominal_flags(nominal: "Nominal") -> dict[str, Any]:
    return nominal.stated() | {"no_fold": nominal.fold is False}
