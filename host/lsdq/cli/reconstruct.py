"""`lsdq reconstruct`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lsdq.cli.bits_options import BitRateOption, bits_options
from lsdq.cli.console import JsonFlag, progress_bar, tell
from lsdq.cli.nominal_options import nominal_options
from lsdq.cli.option_groups import takes
from lsdq.cli.receiver_options import receiver_options, refuse_unused
from lsdq.cli.summary import Summary
from lsdq.cli.targets import Method, MethodOption, OutputOption, PlotOption, check_distinct, check_results
from lsdq.errors import InputError

if TYPE_CHECKING:
    from lsdq.captures.nominal import Nominal
    from lsdq.receiver import ReceiverOptions


@takes(reading=bits_options, nominal=nominal_options, receiver=receiver_options)
def reconstruct(
    *,
    name: Annotated[
        Path, typer.Argument(metavar="BITS", help="A capture's name or either of its files, or any converter's bits.")
    ],
    output: OutputOption,
    method: MethodOption = Method.STREAM,
    folds: Annotated[int | None, typer.Option(metavar="K", help="For pencil and prony: the number of folds.")] = None,
    bounds: Annotated[str | None, typer.Option(metavar="M1,M2,M3", help="For pencil and prony: their bins.")] = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
    nominal: "Nominal",
    bit_rate: BitRateOption = None,
    reading: dict[str, Any],
    receiver: "ReceiverOptions",
) -> None:
    """Recover the signal from a capture, or from the bits of your own converter."""
    from lsdq.bits import read_bits
    from lsdq.reconstruction import methods
    from lsdq.reconstruction.job import settle
    from lsdq.reconstruction.path import carry_out
    from lsdq.signals import write_signal

    if method != Method.RECEIVER:
        refuse_unused(vars(receiver) | {"output_rate": None}, "is for --method receiver")
    with progress_bar() as progress:
        bits = read_bits(name, bit_rate=bit_rate, progress=progress, **reading)
        check_distinct({"the input": bits.path, "the output": output, "the figure": plot})
        job = settle(bits, nominal, receiver.output_rate, method)
        check_results(output, plot, rate=job.output_rate, is_complex=job.is_complex)
        decode = methods.choose(method, job.nominal, None, fold_count=folds, bounds=_parse(bounds), receiver=receiver)
        # A hint about how the file was read should not wait for a long recovery.
        tell(told := tuple(bits.notes), ())
        result = carry_out(job, decode, progress)
    write_signal(output, result.signal)
    tell(result.signal.notes[len(told) :], result.warnings)
    if plot is not None:
        from lsdq.plots.overview import draw_reconstruction

        draw_reconstruction(plot, bits, result)
    Summary().reconstruction(result, method).estimate(result).files(output=output, figure=plot).finish(
        as_json=as_json,
        complete=bits.capture is None or bits.capture.complete,
        overloads=bits.capture and bits.capture.overloads,
        notes=result.signal.notes,
        warnings=result.warnings,
    )


def _parse(bounds: str | None) -> tuple[int, int, int] | None:
    if bounds is None:
        return None
    try:
        first, second, third = map(int, bounds.split(","))
    except ValueError as error:
        raise InputError(f"--bounds takes three whole numbers, such as 11,251,50, not {bounds!r}") from error
    return first, second, third
