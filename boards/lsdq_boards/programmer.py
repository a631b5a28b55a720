"""Loads a bitstream into a board through openFPGALoader."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from lsdq_boards.board import Board
from lsdq_boards.errors import BoardError, ChoiceError

_PROGRESS_BAR = re.compile(r"(?P<stage>[^:]+): \[[= ]*\] +(?P<percent>\d+)[.\d]*%")
# On Gowin and iCE40, openFPGALoader exits with 0 after a failed erase, write or check, and only its output tells. These
# are the words of its gowin.cpp, ice40.cpp and spiFlash.cpp. Two kinds of line hold them after a good load too: the
# names of a status register's flags, which follow a tab, and a remark on a quirk of the Tang Nano's bridge.
_COMPLAINT = re.compile(
    r"^(?!\t|Loopback failed).*(?<![a-z])(fail(s|ed|ure)?|error|timeout|aborting|overflow)\b.*",
    re.IGNORECASE | re.MULTILINE,
)
_PROTECTED = "block protection is set"
_SECTOR = 0x10000


def _loader() -> str:
    # The variable is the one that amaranth-boards reads.
    return os.environ.get("OPENFPGALOADER") or "openFPGALoader"


def loader_command(board: Board, bitstream: Path, *, to_flash: bool, offset: int | None = None) -> list[str]:
    """`offset` is the address in flash; by default 0, from where the FPGA starts."""
    if not (to_flash or board.has_sram):
        raise ChoiceError(f"{board.name} is wired to load from its flash only, so its SRAM can't be written directly")
    if offset is not None and not to_flash:
        raise ChoiceError("--offset is an address in flash; add --to flash")
    if offset is not None and (offset < 0 or offset % _SECTOR):
        raise ChoiceError(f"--offset must be 0 or a multiple of {_SECTOR:#x}, the size that is erased, not {offset:#x}")
    # An FPGA starts just as well from the old design, so only reading a flash back shows that the write took.
    memory = ["--write-flash", "--verify"] if to_flash else ["--write-sram"]
    if offset:
        memory += ["--offset", str(offset)]
    # An absolute path can't be taken for an option.
    return [_loader(), "--board", board.loader, *memory, str(bitstream.absolute())]


def require_loader() -> None:
    if shutil.which(_loader()) is None:
        raise BoardError(
            f"{_loader()} was not found. Install it (Debian and Ubuntu: apt install openfpgaloader; macOS: brew install"
            " openfpgaloader; others: https://trabucayre.github.io/openFPGALoader/guide/install.html),"
            " or set OPENFPGALOADER to its path"
        )


def run_loader(command: list[str], *, progress: Callable[[str, int, int], None], notify: Callable[[str], None]) -> None:
    """Run a `loader_command`, passing on its progress and its messages. Raises unless the load succeeded."""
    lines = []
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    ) as loader:
        for line in loader.stdout or ():
            lines.append(line)
            if bar := _PROGRESS_BAR.match(line):
                progress(bar["stage"].strip(), int(bar["percent"]), 100)
                line = line[bar.end() :]
            if line.strip():
                notify(line.rstrip().expandtabs())
    # It prints the bitstream's path, which may hold any word.
    said = "".join(lines).replace(command[-1], "")
    if _PROTECTED in said:
        raise BoardError(
            "the design was not loaded: that part of the flash is write-protected, usually to keep a bootloader. "
            "Write after it with --offset, or lift the protection with `openFPGALoader --unprotect-flash`"
        )
    if loader.returncode:
        raise BoardError(
            f"openFPGALoader failed with status {loader.returncode}. Check that the cable carries data, that no program"
            " holds the board's serial port, that --board and --size match the board, and, on Linux, that"
            " openFPGALoader's udev rules are installed"
        )
    if complaint := _COMPLAINT.search(said):
        raise BoardError(
            f'the design was not loaded: openFPGALoader reported "{complaint[0].strip()}". Plug the board in again,'
            " without a hub, and retry; if it fails the same way, try a newer openFPGALoader"
        )
