"""`lsdq build`: the bitstream for a board."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from lsdq.cli.board_options import FolderOption, board_errors, target_options
from lsdq.cli.console import JsonFlag, note, out, print_json, progress_bar
from lsdq.cli.option_groups import takes

if TYPE_CHECKING:
    from lsdq_boards.build import Report
    from lsdq_boards.target import Target


@takes(target=target_options)
def build(target: "Target", output: FolderOption = Path("build"), json: JsonFlag = False) -> None:
    """Make the bitstream for a board. Fails unless timing is met with a 10 % margin."""
    with board_errors():
        report = build_with_progress(target, output)
    if json:
        print_json({"bitstream": str(target.bitstream(output)), **asdict(report)})
    else:
        print_report(report, target.bitstream(output))


def build_with_progress(target: "Target", folder: Path) -> "Report":
    from lsdq_boards import build as builder

    note(f"Building for {target.board.name} ({target.size}). This takes a few minutes.")
    with progress_bar() as progress:
        return builder.build(target, folder, progress=progress)


def print_report(report: "Report", bitstream: Path) -> None:
    rows = {"board": f"{report.board} ({report.chip}), {report.baud} baud", "features": report.features}
    for name, count in report.resources.items():
        rows[name] = f"{count['used']} of {count['available']} ({100 * count['used'] / count['available']:.0f} %)"
    rows["Fmax"] = (
        f"{report.fmax_hz / 1e6:.1f} MHz, {100 * (report.fmax_hz / report.clock_hz - 1):.0f} % above the"
        f" {report.clock_hz / 1e6:g} MHz clock (nextpnr alone: {report.nextpnr_fmax_hz / 1e6:.1f} MHz)"
    )
    rows["bitstream"] = str(bitstream)
    for name, value in rows.items():
        out.print(f"{name:<13}{value}")
