"""``lsdq sweep``."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lsdq.cli.console import JsonFlag, out, print_json, progress_bar
from lsdq.errors import InputError
from lsdq_model.loops import MAX_ORDER


class Study(StrEnum):
    TOLERANCE = "tolerance"


def sweep(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for tables and figures.")],
    study: Annotated[
        Study | None,
        typer.Argument(metavar="tolerance", help="Measure instead how large each fault of the circuit may be."),
    ] = None,
    order: Annotated[
        int | None, typer.Option(min=1, max=MAX_ORDER, help="Only this order. By default all, or 2 for tolerance.")
    ] = None,
    oversampling: Annotated[
        int | None,
        typer.Option("--oversampling", "--osr", min=16, max=4096, help="For tolerance; 256 by default."),
    ] = None,
    peak: Annotated[
        float | None, typer.Option(metavar="A", help="For tolerance: the tone's amplitude; 6 by default.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer points, from fewer or shorter records.")] = False,
    json: JsonFlag = False,
) -> None:
    """Measure SNDR and ENOB against amplitude, oversampling and chirp, or against the circuit's faults."""
    from lsdq.experiments.report import prepare
    from lsdq.experiments.sweep.plan import FULL, QUICK
    from lsdq.experiments.sweep.report import run_sweep
    from lsdq.experiments.sweep.tolerance import ideal_point, run_tolerance_sweep

    with progress_bar() as progress:
        if study:
            ideal = ideal_point(order, oversampling, peak, quick)
            prepare(output, "faults.csv", "tolerance.csv", "tolerance.png")
            report = run_tolerance_sweep(ideal, progress=progress)
        elif oversampling or peak is not None:
            raise InputError("this sweep varies --oversampling and --peak itself; they are for `lsdq sweep tolerance`")
        else:
            plan = QUICK if quick else FULL
            prepare(output, "amplitude.csv")
            report = run_sweep(replace(plan, orders=[order]) if order else plan, progress=progress)
    files = report.write(output)
    if json:
        print_json({**report.records(), "files": [str(path) for path in files]})
    else:
        report.show(out)
        out.print(f"Wrote {', '.join(path.name for path in files)} to {output}")
