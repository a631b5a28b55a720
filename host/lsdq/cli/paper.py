"""lsdq paper: rerun the paper's experiments."""

from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lsdq.cli.console import BaudOption, JsonFlag, note, out, print_json, progress_bar
from lsdq.errors import InputError


class Experiment(StrEnum):
    """Named here as well as in the experiments' package, so that the help needs no heavy import."""

    PLAIN = "plain"
    MODULO = "modulo"
    PANELS = "panels"
    SEPARATION = "separation"
    NOISE = "noise"
    UNDERSAMPLED = "undersampled"
    HEATMAPS = "heatmaps"


def paper(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for tables and figures.")],
    name: Annotated[Experiment | None, typer.Argument(help="One experiment. Without it, all are run.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="The same rows, from fewer signals.")] = False,
    port: Annotated[
        str | None, typer.Option(help="Run the 'modulo' table on a board, 'sim' or 'model', not on the float model.")
    ] = None,
    baud: BaudOption = None,
    json: JsonFlag = False,
) -> None:
    """Rerun the paper's experiments, and set our results beside its own."""
    from lsdq.acquisition.forecast import forecasting
    from lsdq.experiments.paper import EXPERIMENTS, Request
    from lsdq.experiments.report import prepare
    from lsdq.link import open_device

    names = [name] if name else list(Experiment)
    if port is not None and Experiment.MODULO not in names:
        raise InputError(f"only the '{Experiment.MODULO}' experiment runs on a device: leave --port out for '{name}'")
    if baud is not None and port is None:
        raise InputError("--baud is a board's rate, so it needs --port")
    prepare(output, f"{names[0]}.csv")

    written = []
    records: dict[str, object] = {}
    with ExitStack() as stack:
        with progress_bar() as progress:
            device = None if port is None else stack.enter_context(open_device(port, baud=baud, progress=progress))
        for experiment in names:
            with progress_bar() as progress:
                if port is not None and experiment is Experiment.MODULO:
                    progress = forecasting(port, progress, note)
                report = EXPERIMENTS[experiment](Request(quick=quick, device=device, progress=progress))
            written += report.write(output)
            records |= report.records()
            if not json:
                report.show(out)
    if json:
        print_json({**records, "files": [str(path) for path in written]})
    else:
        out.print(f"Wrote {', '.join(path.name for path in written)} to {output}")
