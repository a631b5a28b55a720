"""Faults as the words that the registers hold, and rounded to those."""

import math
from collections.abc import Callable
from typing import NamedTuple

from lsdq_model import formats
from lsdq_model.errors import SettingsError
from lsdq_model.faults import NO_FAULTS, RANGES, Faults

MAX_DELAY = RANGES["delay"][1]
WIDTHS = {
    "faulty": 1,
    "fold_delay": MAX_DELAY.bit_length(),
    "unsettled": formats.UNSETTLED.width,
    "step_up": formats.STEP.width,
    "step_down": formats.STEP.width,
    "level_spread": formats.SPREAD.width,
    "input_spread": formats.SPREAD.width,
    "loop_spread": formats.SPREAD.width,
    "leak": formats.LEAK.width,
    "seed": RANGES["seed"][1].bit_length(),
}


class _Code(NamedTuple):
    """How a register holds a fault: the word before it is rounded, which grows with the fault; and the way back."""

    register: str
    word: Callable[[float], float]
    size: Callable[[int], float]


def encode(faults: Faults, threshold: float) -> dict[str, int]:
    """The word for each register. Without a fault there are none, which leaves the registers at 0."""
    if not faults:
        return {}
    check_in_gateware(faults)
    words = {code.register: _nearest(faults, name, code) for name, code in _codes(threshold).items()}
    return {"faulty": 1, "fold_delay": faults.delay, "seed": faults.seed, **words}


def check_in_gateware(faults: Faults) -> None:
    if faults.float_only:
        names = ", ".join(name.replace("_", " ") for name in faults.float_only)
        raise SettingsError(
            f"the gateware and its bit-exact model lack these faults: {names}; only the float model has them, "
            "so use `lsdq run` or `lsdq capture` with --port float"
        )


def rounded(faults: Faults, threshold: float) -> Faults:
    """The faults that the hardware has when it is asked for these. Those for the float model alone stay exact."""
    if faults.float_only:
        return faults
    codes = _codes(threshold)
    sizes: dict = {name: code.size(_nearest(faults, name, code)) for name, code in codes.items()}
    return Faults(delay=faults.delay, seed=faults.seed, **sizes) or NO_FAULTS


def _codes(threshold: float) -> dict[str, _Code]:
    step, per_rms = 2 * threshold * formats.STEP.one, formats.SPREAD.one / formats.DRAW_RMS

    def linear(register: str, scale: float, offset: float = 0.0) -> _Code:
        return _Code(register, lambda size: offset + scale * size, lambda word: (word - offset) / scale)

    return {
        "settling": _Code(
            "unsettled",
            lambda size: math.exp(-1 / size) * formats.UNSETTLED.one if size else 0,
            lambda word: -1 / math.log(word / formats.UNSETTLED.one) if word else 0,
        ),
        "gain_up": linear("step_up", step, step),
        "gain_down": linear("step_down", step, step),
        "level_error": linear("level_spread", 2 * threshold * per_rms),
        "input_noise": linear("input_spread", per_rms),
        "loop_noise": linear("loop_spread", per_rms),
        "leak": linear("leak", formats.LEAK.one),
    }


def _nearest(faults: Faults, name: str, code: _Code) -> int:
    """Of the words that stand for a size within the fault's range."""
    return min(round(code.word(getattr(faults, name))), math.floor(code.word(RANGES[name][1])))
