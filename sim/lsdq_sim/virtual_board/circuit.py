"""What is wired to the virtual board's pins: jumpers, a clock, a modulator and a logic analyser."""

import ctypes
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from lsdq_model.pins import INPUTS

Changes = NDArray[np.uint64]
"""For each change of the outputs: their levels in bits 0 to 3, which are driven in bits 4 to 7, and the cycle above."""


class State(ctypes.Structure):
    """``struct Circuit`` of circuit.h."""

    _fields_ = (
        ("jumpers", ctypes.c_uint64),
        ("falling_edge", ctypes.c_uint64),
        ("clock_step", ctypes.c_uint64),
        ("marks_start", ctypes.c_uint64),
        ("needs_no_run", ctypes.c_uint64),
        ("stimulus", ctypes.c_void_p),
        ("stimulus_size", ctypes.c_uint64),
        ("stimulus_used", ctypes.c_uint64),
        ("changes", ctypes.c_void_p),
        ("change_count", ctypes.c_uint64),
        ("own", ctypes.c_uint64 * 5),
    )


class Circuit:
    """An input that nothing drives reads high.

    `jumpers` names inputs that are wired to their outputs. `clock`, in periods for each cycle of the board, drives
    clock_in. `stimulus`, blocks of rows of ±1, drives the other inputs, and if it `marks_start`, start_in is high for
    its first row. It moves on after each rising edge, or `falling_edge`, of that clock or else of bit_clock. Both wait
    for a run, unless the design `needs_no_run`. `watch` is given the changes of the outputs.
    """

    def __init__(
        self,
        *,
        jumpers: Collection[str] = (),
        clock: float = 0.0,
        falling_edge: bool = False,
        marks_start: bool = True,
        needs_no_run: bool = False,
        stimulus: Iterable[NDArray[np.int8]] | None = None,
        watch: Callable[[Changes], None] | None = None,
    ) -> None:
        self._state = State(
            jumpers=sum(1 << INPUTS.index(name) for name in jumpers),
            falling_edge=falling_edge,
            clock_step=round(clock * 2**64),
            marks_start=marks_start,
            needs_no_run=needs_no_run,
        )
        self._stimulus = None if stimulus is None else iter(stimulus)
        self._levels: NDArray[np.uint8] = np.empty(0, np.uint8)
        self._watch = watch

    @contextmanager
    def running(self, cycles: int) -> Iterator[State]:
        """The state for the driver, with stimulus and room enough for so many cycles."""
        state = self._state
        if self._stimulus is not None and state.stimulus_size - state.stimulus_used <= cycles:
            self._top_up(self._stimulus, cycles)
        changes = np.empty(cycles, np.uint64)
        state.changes, state.change_count = changes.ctypes.data, 0
        yield state
        if self._watch and state.change_count:
            self._watch(changes[: state.change_count].copy())

    def _top_up(self, stimulus: Iterator[NDArray[np.int8]], cycles: int) -> None:
        state = self._state
        parts = [self._levels[state.stimulus_used :]]
        while sum(map(len, parts)) <= cycles:
            rows = next(stimulus, None)
            # Past its end, the stimulus stays low.
            parts.append(np.zeros(cycles + 1, np.uint8) if rows is None else _pin_levels(rows))
        self._levels = np.concatenate(parts)
        state.stimulus, state.stimulus_size, state.stimulus_used = self._levels.ctypes.data, len(self._levels), 0


def _pin_levels(rows: NDArray[np.int8]) -> NDArray[np.uint8]:
    return np.packbits(rows > 0, axis=1, bitorder="little")[:, 0] << np.uint8(INPUTS.index("real_in"))
