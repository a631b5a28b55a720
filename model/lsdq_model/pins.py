"""The eight pins as data: their names, their registers, and the forms that samples and bits take on the line."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model import formats

OUTPUTS = ("bit_clock", "bit_real", "bit_imag", "bit_start")
INPUTS = ("clock_in", "real_in", "imag_in", "start_in")

# Samples to be played are sent as the differences that the interpolator's combs would make of them. A signal within
# its band then shrinks about tenfold or more, so that at the default peak it fits a short word.
DIFFERENCE_ORDER = formats.CIC_ORDER - 1

# Recorded bits come in blocks that start with their number, so an overrun shows as numbers left out.
BLOCK_SIZE = 256
BLOCK_NUMBER_SIZE = 3
BLOCK_BITS_SIZE = BLOCK_SIZE - BLOCK_NUMBER_SIZE


class PinWords(NamedTuple):
    """What the pins' registers hold. docs/reference/protocol.md says what each means."""

    play: int = 0
    repeat: int = 0
    play_on_clock_in: int = 0
    record_rails: int = 0
    record_on_clock_in: int = 0
    falling_edge: int = 0
    wait_for_start: int = 0
    divider: int = 0
    preload: int = 0
    length: int = 0


PIN_WORD_WIDTHS = PinWords(
    play=1,
    repeat=1,
    play_on_clock_in=1,
    record_rails=2,
    record_on_clock_in=1,
    falling_edge=1,
    wait_for_start=1,
    divider=16,
    preload=16,
    length=32,
)
PIN_COUNTER_WIDTHS = {"finished": 1, "underruns": 16, "steady_samples": 40}


def differences(blocks: Iterable[NDArray[np.int32]]) -> Iterator[NDArray[np.int32]]:
    """Rows of `formats.SAMPLE` as differences from rest. Those of a fast, large signal may exceed that format."""
    history = np.zeros((DIFFERENCE_ORDER, 2), np.int32)
    for block in blocks:
        rows = np.concatenate([history, block])
        history = rows[-DIFFERENCE_ORDER:]
        yield np.diff(rows, DIFFERENCE_ORDER, axis=0)
