"""The options that say how a file is read."""

from typing import TYPE_CHECKING, Annotated

from lsdq.cli.option_groups import panel

if TYPE_CHECKING:
    from lsdq.signals.options import ReadOptions

_option = panel("Reading the file")


def reading_options(
    rate: Annotated[float | None, _option("The sample rate, if the file has none.", metavar="HZ")] = None,
    channel: Annotated[
        str | None, _option("A name, the number in a name (2 is CH2), or a position from 0.", metavar="C")
    ] = None,
    iq: Annotated[bool, _option("Take two channels as I and Q: the first two, or --channel I,Q.", "--iq")] = False,
    resample: Annotated[
        float | None, _option("Resample to this rate, as the uneven steps of a SPICE run need.", metavar="HZ")
    ] = None,
    time_column: Annotated[
        str | None, _option("A name, a position from 0, or none. Add the unit as in t:ms.", metavar="C[:UNIT]")
    ] = None,
    delimiter: Annotated[str | None, _option("What parts the columns: a mark, tab or space.", metavar="MARK")] = None,
    decimal: Annotated[str | None, _option("The decimal mark.", metavar=".|,")] = None,
    skip_rows: Annotated[int, _option("Pass over this many lines at the top.", metavar="N")] = 0,
    wrapped: Annotated[bool, _option("The rows are one signal, read like lines of text.", "--wrapped")] = False,
    signed: Annotated[
        bool | None, _option("Whether an ILA probe's bits are two's complement.", "--signed/--unsigned")
    ] = None,
) -> "ReadOptions":
    from lsdq.signals.options import ReadOptions

    return ReadOptions(rate, channel, iq, resample, time_column, delimiter, decimal, skip_rows, wrapped, signed)
