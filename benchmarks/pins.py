"""The highest rates on each board's pins: what the host allows, and whether the board's RTL then holds it.

    python benchmarks/pins.py [BOARD ...]

The real host runs against each board's design in simulated clock cycles, so nothing here depends on the machine.
"""

import math
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np

import lsdq
from lsdq_boards.target import board_names, choose_target
from lsdq_model.lct import random_signal
from lsdq_sim.virtual_board import VirtualBoard
from lsdq_sim.virtual_board.simulated_line import Faults, SimulatedLine

TURN_AROUND = 0.016
FAULT_RATE = 1e-4
SECONDS = 0.5  # several times what any board's buffers hold
TOO_FAST = 1e7


def highest(attempt: Callable[[float], object]) -> float:
    try:
        attempt(TOO_FAST)
    except lsdq.InputError as refusal:
        return float(re.findall(r"hold is ([\d,]+) Hz", str(refusal))[0].replace(",", ""))
    raise AssertionError("an impossible rate was not refused")


def play(osr: int, *, real: bool) -> str:
    """Noise that fills the lowest quarter of the input's band, as speech and music mostly do."""
    length = math.ceil(SECONDS * 3e6 / osr)
    signal, options = lsdq.Signal(random_signal(length, 0.125, seed=0, real=real), 1.0), lsdq.Options(osr=osr)
    rate = highest(lambda rate: lsdq.play(signal, options, bit_rate=rate))
    played = lsdq.play(signal, options, bit_rate=rate)
    return f"{rate / 1e6:.3f} M (input {rate / osr / 1e3:.1f} k), {played.underruns} underruns"


def record(name: Path, rails: int, rate: float | None = None, seconds: float = SECONDS) -> str:
    rate = rate or highest(lambda rate: lsdq.record(name, rate, samples=1, rails=rails, external_clock=True))
    rows = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (round(seconds * rate), rails))
    made = lsdq.record(name, rate, rails=rails, external_clock=True, stimulus=[rows])
    assert made.gaps or np.array_equal(np.concatenate(list(made.capture.blocks())), rows)
    return f"{rate / 1e6:.3f} M, {len(made.gaps)} overruns, {made.counters.resends} resends"


def measure(name: str, scratch: Path) -> None:
    board = VirtualBoard(choose_target(name).design())
    cable: dict[str, Callable[[bytes], bytes]] = {}

    def connect(*_: object) -> SimulatedLine:
        return SimulatedLine(board, turn_around=TURN_AROUND, **cable)

    with mock.patch("lsdq.pins.device.simulated_line", connect):
        for osr, real in (64, True), (64, False), (16, True):
            print(f"{name}: play, {'real' if real else 'complex'} at osr {osr}: {play(osr, real=real)}", flush=True)
        for rails in 1, 2:
            print(f"{name}: record, {rails} rails: {record(scratch, rails)}", flush=True)
        cable |= {"upstream": Faults(FAULT_RATE, seed=1), "downstream": Faults(FAULT_RATE, seed=2)}
        print(f"{name}: record, 1 rail with faults: {record(scratch, 1, 1e6, 6 * SECONDS)}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or board_names():
            measure(name, Path(folder, "recording"))
