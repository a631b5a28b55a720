"""`lsdq export`: the converter core or the receiver as Verilog."""

from pathlib import Path
from typing import Annotated

import typer

from lsdq.cli.console import out
from lsdq.cli.receiver_options import Folds, receiver_option, refuse_unused
from lsdq.errors import InputError
from lsdq_model.features import NO_FEATURES, Feature
from lsdq_model.loops import MAX_ORDER


def export(
    output: Annotated[Path, typer.Option("--output", "-o", dir_okay=False, help="The Verilog file, FILE.v.")],
    fast: Annotated[bool, typer.Option("--fast", help="More logic, fewer clocks a sample, the same bits.")] = False,
    testbench: Annotated[
        bool, typer.Option("--testbench", help="Also write stimulus, expected bits and a bench that checks them.")
    ] = False,
    order: Annotated[
        int, typer.Option(min=1, max=MAX_ORDER, help="3 or 4 adds both those loops, and a port that chooses.")
    ] = 2,
    faults: Annotated[bool, typer.Option("--faults", help="Add the circuit's faults, and their ports.")] = False,
    receiver: Annotated[bool, receiver_option("Write the receiver: bits in, PCM out.", "--receiver")] = False,
    folds: Annotated[Folds | None, receiver_option("Where it gets them from; by default blind.")] = None,
    rails: Annotated[int, receiver_option("1, or 2 for complex bits with a chirp or a carrier.")] = 1,
    small: Annotated[bool, receiver_option("Blind in less logic: 16 clocks a bit, not 8.", "--small")] = False,
) -> None:
    """Write the converter core alone, or the receiver, as Verilog for your own design or simulator."""
    from lsdq.signals.atomic import replacing
    from lsdq.signals.writing import check_writable

    if output.suffix.lower() != ".v":
        raise InputError(f"the output is Verilog, so its name must end in .v: {output}")
    check_writable(output)
    if receiver:
        refuse_unused({"fast": fast, "order": order != 2, "faults": faults}, "is for the converter, not --receiver")
        refuse_unused({"small": small and folds in (Folds.GIVEN, Folds.NONE)}, "is for --folds blind")
        texts = _receiver_files(output, testbench, folds or Folds.BLIND, rails=rails, small=small)
    else:
        refuse_unused({"folds": folds, "rails": rails != 1, "small": small}, "is for --receiver")
        features = (Feature.HIGH_ORDERS if order > 2 else NO_FEATURES) | (Feature.FAULTS if faults else NO_FEATURES)
        texts = _core_files(output, testbench, features, fast=fast)
    for name, text in texts.items():
        with replacing(output.with_name(name)) as temporary:
            temporary.write_text(text, encoding="utf-8")
        out.print(f"Wrote {output.with_name(name)}")


def _core_files(output: Path, testbench: bool, features: Feature, *, fast: bool) -> dict[str, str]:
    from lsdq.link.verification_suite import verification_suite
    from lsdq_boards.export.testbench import bench_files
    from lsdq_boards.export.verilog import core_verilog

    texts = {output.name: core_verilog(fast=fast, features=features)}
    if testbench:
        cases = [case for case in verification_suite(features=features) if case.settings.interpolation == 1]
        texts |= bench_files(output.stem, [(case.name, case.settings, case.words) for case in cases], features)
    return texts


def _receiver_files(output: Path, testbench: bool, folds: Folds, *, rails: int, small: bool) -> dict[str, str]:
    from lsdq_boards.export.receiver import PlainReceiver, receiver_bench_files, receiver_verilog

    plain = PlainReceiver(folds=folds.value, rails=rails, states_per_clock=2 if small else 4)
    return {output.name: receiver_verilog(plain)} | (receiver_bench_files(output.stem, plain) if testbench else {})
