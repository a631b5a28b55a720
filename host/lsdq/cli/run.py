"""`lsdq run`"""

from pathlib import Path
from typing import Annotated

import typer

from lsdq.cli.console import BaudOption, JsonFlag, PortOption, note, progress_bar
from lsdq.cli.source import Source, takes_source
from lsdq.cli.summary import Summary
from lsdq.cli.targets import OUTPUT, Method, MethodOption, PlotOption, check_distinct, check_results


@takes_source
def run(
    source: Source,
    output: Annotated[Path | None, OUTPUT] = None,
    port: PortOption = "sim",
    baud: BaudOption = None,
    method: MethodOption = Method.STREAM,
    keep: Annotated[Path | None, typer.Option(metavar="NAME", help="Keep the capture under this name.")] = None,
    packed: Annotated[bool, typer.Option("--packed", help="Pack the kept capture, as `capture` does.")] = False,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Capture a signal and reconstruct it, with the error against the input."""
    from lsdq.acquisition import round_trip
    from lsdq.bits import read_bits
    from lsdq.captures.paths import CapturePaths
    from lsdq.signals import write_signal

    signal, options = source.signal, source.options
    kept = None if keep is None else CapturePaths.of(keep).meta
    check_distinct({"the input": source.path, "the capture": kept, "the output": output, "the figure": plot})
    check_results(output, plot, rate=signal.rate, is_complex=signal.samples.dtype.kind == "c")
    # Even an unwanted capture lies beside the output until that is written, so a run that fails loses no bits.
    name = kept or (output and CapturePaths.of(output.with_suffix("")).unused_beside("capture").meta)
    with progress_bar() as progress, round_trip.capture_paths(name) as paths:
        trip = round_trip.run(
            signal,
            options,
            port=port,
            baud=baud,
            method=method,
            keep=paths.meta,
            packed=packed or kept is None,
            progress=progress,
            notify=note,
        )
        if output is not None:
            write_signal(output, trip.signal)
        if plot is not None:
            from lsdq.plots.overview import draw_round_trip

            draw_round_trip(plot, read_bits(paths.meta), signal, options, trip, progress)
    if kept is None:
        paths.remove()
    summary = Summary().round_trip(trip, method).files(output=output, capture=kept, figure=plot)
    summary.finish(as_json=as_json, notes=signal.notes, warnings=trip.warnings)
