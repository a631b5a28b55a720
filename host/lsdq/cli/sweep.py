"""``lsdq sweep``."""

from pathlib import Path
from typing import Annotated

import typer

from lsdq.cli.console import JsonFlag, out, print_json, progress_bar


def sweep(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for tables and figures.")],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer points and one seed, for a first look.")] = False,
    json: JsonFlag = False,
) -> None:
    """Measure SNDR and ENOB against amplitude, oversampling and chirp, with and without the fold."""
    from lsdq.experiments.sweep.plan import FULL, QUICK
    from lsdq.experiments.sweep.report import run_sweep

    with progress_bar() as progress:
        report = run_sweep(output, QUICK if quick else FULL, progress=progress)
    if json:
        records = {name.replace("-", "_"): table.records() for name, table in report.data.items()}
        print_json({**records, "files": [str(path) for path in report.files]})
        return
    for table in report.shown:
        table.show(out)
    out.print(f"Wrote {', '.join(path.name for path in report.files)} to {output}")
