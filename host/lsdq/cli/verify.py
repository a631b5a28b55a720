"""`lsdq verify`: check a device against the model."""

from dataclasses import asdict
from typing import Annotated

import typer

from lsdq.cli.console import JsonFlag, PortOption, out, print_json, progress_bar
from lsdq.errors import LsdqError


def verify(
    port: PortOption = "sim",
    baud: Annotated[int | None, typer.Option(min=1, help="The serial rate. By default it is found.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Draws other vectors.")] = 0,
    loopback: Annotated[
        bool, typer.Option("--loopback", help="Check the pins instead, with a jumper from each output to its input.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Run a suite of vectors and settings on a device, and compare every bit and counter with the model."""
    from lsdq.link.selection import open_device
    from lsdq.link.verification import check_case
    from lsdq.link.verification_suite import verification_suite
    from lsdq.pins.device import open_pins
    from lsdq.pins.loopback import JUMPERS, check_pins

    outcomes, hints = [], []
    with progress_bar() as progress:
        if loopback:
            with open_pins(port, baud=baud, progress=progress) as board:
                name, outcomes = board.name, list(check_pins(board, seed))
            hints = [f"Check the jumpers: {JUMPERS}."] * len(outcomes)
        else:
            with open_device(port, baud=baud, progress=progress) as device:
                name, suite = device.name, verification_suite(seed, device.features)
                for case in suite:
                    outcomes.append(check_case(device, case))
                    hints.append(f"Its settings: {case.settings}")
                    progress("verifying", len(outcomes), len(suite))
    failures = [(outcome, hint) for outcome, hint in zip(outcomes, hints, strict=True) if outcome.difference]
    samples = sum(outcome.samples for outcome in outcomes)

    if json:
        cases = [asdict(outcome) for outcome in outcomes]
        print_json({"device": name, "passed": not failures, "samples": samples, "cases": cases})
    else:
        for outcome in outcomes:
            out.print(f"{outcome.case:<32}{outcome.samples:>8,} samples  {outcome.difference or 'ok'}")
        if resends := sum(outcome.resends for outcome in outcomes):
            out.print(f"The link needed {resends} resends. If they slow it, try another cable or a lower baud rate.")
        if not failures:
            out.print(f"{name} matches the model in all {len(outcomes)} cases, {samples:,} samples.")
    if failures:
        outcome, hint = failures[0]
        raise LsdqError(
            f"{name} differs from the model in {len(failures)} of {len(outcomes)} cases."
            f" The first difference is in '{outcome.case}', {outcome.difference}.\n{hint}"
        )
