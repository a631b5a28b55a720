"""Writes the virtual board's outputs as a value change dump (IEEE 1364), at millions of changes a second."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lsdq_model.pins import OUTPUTS
from lsdq_sim.virtual_board.circuit import Changes

_CODES = "cris"  # the outputs' short names in the dump
_BATCH = 1 << 16
_GROUP = 10_000
_DIGITS = np.array([f"{group:04}" for group in range(_GROUP)], "S4")


def _lines(before: int, after: int) -> str:
    """What follows a time. Both arguments are the low byte of a change."""

    def level(outputs: int, pin: int) -> str:
        return str(outputs >> pin & 1) if outputs >> len(OUTPUTS) + pin & 1 else "z"

    changed = (pin for pin in range(len(OUTPUTS)) if level(before, pin) != level(after, pin))
    return "\n" + "".join(f"{level(after, pin)}{_CODES[pin]}\n" for pin in changed)


class Trace:
    """Call it with each batch of changes, and `flush` it at the end. `clock_hz` must divide 1 GHz."""

    def __init__(self, file: BinaryIO, clock_hz: int, comments: Iterable[str], names: Sequence[str] = OUTPUTS) -> None:
        self._file = file
        self._nanoseconds = 10**9 // clock_hz
        self._waiting: list[Changes] = []
        self._count = 0
        self._outputs = 0
        header = [
            "$version lsdq $end",
            *(f"$comment {comment} $end" for comment in comments),
            "$timescale 1 ns $end",
            "$scope module lsdq $end",
            *(f"$var wire 1 {code} {name} $end" for code, name in zip(_CODES, names, strict=True)),
            "$upscope $end",
            "$enddefinitions $end",
            "#0",
            *(f"z{code}" for code in _CODES),
        ]
        file.write("".join(f"{line}\n" for line in header).encode())

    def __call__(self, changes: Changes) -> None:
        self._waiting.append(changes)
        self._count += len(changes)
        if self._count >= _BATCH:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting, self._count = self._waiting, [], 0
        if not waiting:
            return
        changes = np.concatenate(waiting).view(np.int64)
        times, outputs = (changes >> 8) * self._nanoseconds, changes & 0xFF
        steps = np.concatenate([[self._outputs], outputs[:-1]]) << 8 | outputs
        self._outputs = int(outputs[-1])

        # Each change gets a row of fixed width, and the padding is then squeezed out.
        places = _GROUP ** np.arange(-(-len(str(times[-1])) // 4))[::-1]
        digits = _DIGITS[times[:, None] // places % _GROUP].view(np.uint8)
        for column in range(digits.shape[1] - 1):
            digits[: np.searchsorted(times, 10 ** (digits.shape[1] - 1 - column)), column] = 0
        lines = np.zeros(1 << 16, f"S{1 + 3 * len(OUTPUTS)}")
        for step in np.flatnonzero(np.bincount(steps)):
            lines[step] = _lines(*divmod(int(step), 1 << 8))
        rows = np.hstack([np.full((len(times), 1), ord("#"), np.uint8), digits, lines[steps, None].view(np.uint8)])
        self._file.write(rows.tobytes().translate(None, b"\0"))


@contextmanager
def tracing(path: Path, clock_hz: int, comments: Iterable[str], names: Sequence[str] = OUTPUTS) -> Iterator[Trace]:
    """A trace that holds all that it was given, however the block ends."""
    with path.open("wb") as file:
        trace = Trace(file, clock_hz, comments, names)
        try:
            yield trace
        finally:
            trace.flush()
