"""`lsdq design`"""

import dataclasses
import math
from pathlib import Path
from typing import Annotated

import typer

from lsdq.cli.console import JsonFlag, out, print_json, progress_bar
from lsdq.cli.fault_options import fault_options
from lsdq.cli.option_groups import takes
from lsdq.cli.summary import UNTRUSTED
from lsdq.errors import InputError
from lsdq_model.faults import Faults


@takes(faults=fault_options)
def design(
    *,
    sndr: Annotated[float, typer.Option(metavar="DB", help="The target, for any tone in the band.")],
    bandwidth: Annotated[float, typer.Option(metavar="HZ", help="The band runs from 0 to this.")],
    clock: Annotated[float, typer.Option(metavar="HZ", help="The converter's sample rate.")],
    peak: Annotated[float, typer.Option(metavar="A", help="The input's peak, in quantiser levels.")] = 6.0,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")],
    full_scale: Annotated[
        float | None, typer.Option(metavar="VOLTS", help="One quantiser level, to give the figures in volts too.")
    ] = None,
    order: Annotated[int | None, typer.Option(metavar="1|2|3|4", help="Only this order.")] = None,
    threshold: Annotated[float | None, typer.Option(metavar="λ", help="Only this threshold.")] = None,
    hysteresis: Annotated[float, typer.Option(metavar="H", help="Fold only at ±(λ + H).")] = 0.0,
    quick: Annotated[bool, typer.Option("--quick", help="Shorter records, and fewer sizes of each fault.")] = False,
    as_json: JsonFlag = False,
    faults: Faults,
) -> None:
    """Find the converter that meets a specification, and how large its faults may be. Give those that you know."""
    from lsdq.experiments.design.report import FILES, Units, report, write_run
    from lsdq.experiments.design.study import Specification, explore
    from lsdq.experiments.report import prepare

    if full_scale is not None and not 0 < full_scale < math.inf:
        raise InputError(f"--full-scale must be a number of volts above 0, not {full_scale}")
    wanted = Specification(sndr, bandwidth, clock, peak, faults, order, threshold, hysteresis, quick)
    prepare(output, *FILES)
    with progress_bar() as progress:
        study = explore(wanted, progress=progress, workers=None)
    units = Units(clock, full_scale)
    made = report(study, units)
    made.write(output)
    command = write_run(output, study)
    if as_json:
        found = dataclasses.asdict(study.design()) | {"units": units.of_tolerances(study)}
        print_json(found | {"command": command, "files": [str(output / name) for name in FILES]})
    else:
        made.show(out)
        out.print(f"Wrote {', '.join(FILES)} to {output}. The script runs and measures this design:\n{command}")
    if study.limit:
        raise typer.Exit(UNTRUSTED)
