"""`lsdq flash`: build if needed, and program a board."""

import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lsdq.cli.board_options import FolderOption, board_errors, target_options
from lsdq.cli.build import build_with_progress, print_report
from lsdq.cli.console import note, out, progress_bar
from lsdq.cli.option_groups import takes
from lsdq.errors import LsdqError

if TYPE_CHECKING:
    from lsdq_boards.target import Target


class Memory(StrEnum):
    SRAM = "sram"
    FLASH = "flash"


def _address(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise typer.BadParameter(f"it takes an address such as 0x200000, not {text!r}") from None


def _warn_of_bootloader(after: int, *, ask: bool) -> None:
    note(
        f"warning: if this board has a bootloader, writing its flash from address 0 replaces it. --offset {after:#x} "
        "keeps it, and --offset 0 says that there is none."
    )
    if ask and not typer.confirm("Write from address 0?", err=True):
        raise LsdqError("nothing was written")


@takes(target=target_options)
def flash(
    target: "Target",
    output: FolderOption = Path("build"),
    to: Annotated[
        Memory | None,
        typer.Option(help="sram lasts until power-off, and is the default where the board allows it; flash stays."),
    ] = None,
    offset: Annotated[
        int | None,
        typer.Option(
            parser=_address, metavar="ADDRESS", help="Where in flash; else 0. 0x200000 keeps a ULX3S's bootloader."
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the programmer's command, and do nothing.")] = False,
) -> None:
    """Program a board through openFPGALoader, building the bitstream first if it is missing or out of date."""
    from lsdq_boards.build import is_built
    from lsdq_boards.programmer import loader_command, require_loader, run_loader

    with board_errors():
        bitstream = target.bitstream(output)
        to_flash = to is Memory.FLASH if to else not target.board.has_sram
        command = loader_command(target.board, bitstream, to_flash=to_flash, offset=offset)
        if to_flash and not to:
            note(f"{target.board.name} loads from its flash only, so programming replaces the design stored there.")
        if to_flash and offset is None and (after := target.board.after_bootloader):
            _warn_of_bootloader(after, ask=not dry_run and sys.stdin.isatty())
        if dry_run:
            out.print(shlex.join(command))
            return
        require_loader()
        if not is_built(target, output):
            print_report(build_with_progress(target, output), bitstream)
        with progress_bar() as progress:
            run_loader(command, progress=progress, notify=note)
    out.print(f"Loaded {bitstream} into {'flash' if to_flash else 'SRAM, until power-off'}.")
    step = "record its words with `lsdq record --pcm" if target.receiver else "check the board with `lsdq verify"
    if target.has_link:
        out.print(f"Next, find the port with `lsdq ports` and {step} --port PORT`.")
