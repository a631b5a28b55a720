"""Loads a bitstream into a board through openFPGALoader."""

import os
import shutil
import subprocess
from pathlib import Path

from lsdq_boards.board import Board
from lsdq_boards.errors import BoardError, ChoiceError


def _loader() -> str:
    # The variable is the one that amaranth-boards reads.
    return os.environ.get("OPENFPGALOADER") or "openFPGALoader"


def loader_command(board: Board, bitstream: Path, *, to_flash: bool) -> list[str]:
    if not (to_flash or board.has_sram):
        raise ChoiceError(f"{board.name} is wired to load from its flash only, so its SRAM can't be written directly")
    memory = "--write-flash" if to_flash else "--write-sram"
    # An absolute path can't be taken for an option.
    return [_loader(), "--board", board.loader, memory, str(bitstream.absolute())]


def require_loader() -> None:
    if shutil.which(_loader()) is None:
        raise BoardError(
            f"{_loader()} was not found. Install it (Debian and Ubuntu: apt install openfpgaloader; macOS: brew install"
            " openfpgaloader; others: https://trabucayre.github.io/openFPGALoader/guide/install.html),"
            " or set OPENFPGALOADER to its path"
        )


def run_loader(command: list[str]) -> None:
    """Run a `loader_command`. Its own progress and messages go straight to the terminal."""
    if status := subprocess.run(command, stdin=subprocess.DEVNULL).returncode:
        raise BoardError(
            f"openFPGALoader failed with status {status}. Check that the cable carries data, that no program holds the"
            " board's serial port, that --board and --size match the board, and, on Linux, that openFPGALoader's udev"
            " rules are installed"
        )
