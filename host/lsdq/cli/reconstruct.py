"""`lsdq reconstruct`"""

from pathlib import Path
from typing import Annotated

import typer

from lsdq.cli.console import JsonFlag, note, progress_bar
from lsdq.cli.summary import Summary
from lsdq.cli.targets import Method, MethodOption, OutputOption, PlotOption, check_distinct, check_results
from lsdq.errors import InputError


def reconstruct(
    name: Annotated[Path, typer.Argument(metavar="NAME", help="The capture: its name, or either of its files.")],
    output: OutputOption,
    method: MethodOption = Method.STREAM,
    bandwidth: Annotated[float | None, typer.Option(metavar="HZ", help="Instead of the capture's.")] = None,
    folds: Annotated[int | None, typer.Option(metavar="K", help="For pencil and prony: the number of folds.")] = None,
    bounds: Annotated[str | None, typer.Option(metavar="M1,M2,M3", help="For pencil and prony: their bins.")] = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Recover the signal from a capture's bits."""
    from lsdq.acquisition import reconstruction
    from lsdq.captures import open_capture
    from lsdq.signals import write_signal

    capture = open_capture(name)
    check_distinct({"the capture": capture.path, "the output": output, "the figure": plot})
    check_results(output, plot, rate=capture.framing.input_rate, is_complex=not capture.framing.input_is_real)
    with progress_bar() as progress:
        result = reconstruction.reconstruct(
            capture, method=method, bandwidth=bandwidth, fold_count=folds, bounds=_parse(bounds), progress=progress
        )
    write_signal(output, result.signal)
    for warning in result.warnings:
        note(f"warning: {warning}")
    if plot is not None:
        from lsdq.plots.overview import draw_reconstruction

        draw_reconstruction(plot, capture, result)
    summary = Summary().settings(capture.settings, result.framing).recovery(result, method)
    summary.files(output=output, figure=plot).finish(
        as_json=as_json, complete=capture.complete, overloads=capture.overloads, warnings=result.warnings
    )


def _parse(bounds: str | None) -> tuple[int, int, int] | None:
    if bounds is None:
        return None
    try:
        first, second, third = map(int, bounds.split(","))
    except ValueError as error:
        raise InputError(f"--bounds takes three whole numbers, such as 11,251,50, not {bounds!r}") from error
    return first, second, third
