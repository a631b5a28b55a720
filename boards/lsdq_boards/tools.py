"""Runs the tools of the fpga extra through this interpreter, so that none of them has to be on PATH."""

import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from lsdq_boards.errors import EXTRA_HINT, BoardError

# A router that is stuck never gives up by itself.
_PATIENCE_MINUTES = 30


@cache
def _entry_point(tool: str) -> EntryPoint:
    for name in (f"yowasp-{tool}", tool):
        for entry in entry_points(group="console_scripts", name=name):
            return entry
    raise BoardError(f"{tool} is missing; {EXTRA_HINT}")


def tool_version(tool: str) -> str:
    """The version of the package that holds `tool`. Raises BoardError if there is none."""
    package = _entry_point(tool).dist
    assert package is not None
    return package.version


def _start(tool: str, arguments: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    entry = _entry_point(tool)
    launcher = f"import sys; from {entry.module} import {entry.attr} as main; sys.exit(main())"
    return subprocess.run(
        [sys.executable, "-P", "-c", launcher, *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=60 * _PATIENCE_MINUTES,
    )


@cache
def prepare_tool(tool: str) -> None:
    """Let YoWASP compile `tool` if it has not yet. Its cache breaks when two processes do that at once."""
    if _entry_point(tool).name.startswith("yowasp-"):
        folder = user_cache_path("lsdq", ensure_exists=True)
        with FileLock(folder / f"{tool}.lock"):
            _start(tool, ["--version"], folder)


def run_tool(command: Sequence[str], folder: Path) -> None:
    """Run `command` in `folder`. Name files relative to it: YoWASP has a private /tmp that hides the real one."""
    tool, *arguments = command
    prepare_tool(tool)
    try:
        result = _start(tool, arguments, folder)
    except subprocess.TimeoutExpired:
        raise BoardError(f"{tool} did not finish in {_PATIENCE_MINUTES} minutes") from None
    if result.returncode:
        lines = result.stdout.strip().splitlines() or [f"exit status {result.returncode}"]
        cause = next((line for line in lines if "ERROR" in line), lines[-1])
        raise BoardError(f"{tool} failed: {cause.strip()}")
