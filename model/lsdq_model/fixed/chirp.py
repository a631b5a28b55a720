"""The chirp generator: a second-order phase accumulator and an interpolated quarter-wave table."""

import numpy as np
from numpy.typing import NDArray

from lsdq_model import formats
from lsdq_model.compiled import compiled
from lsdq_model.receiver.settings import ReceiverWords
from lsdq_model.settings import Words

# From the top, a phase is 2 bits of quadrant, the table's index, and the offset between two of its entries.
INDEX_BITS = 10
OFFSET_BITS = 16
QUADRANT_BITS = INDEX_BITS + OFFSET_BITS
UNUSED_PHASE_BITS = formats.PHASE.width - 2 - QUADRANT_BITS


def sine_table() -> NDArray[np.int32]:
    """The first quadrant of the sine in `formats.CHIRP`: each row is a value and the rise to the next."""
    spacing = np.pi / 2 / (1 << INDEX_BITS)
    # Chords lie inside the circle. This gain centres their error; the peak is then put back to exactly 1.
    gain = 1 + spacing**2 / 12
    knots = np.rint(formats.CHIRP.one * gain * np.sin(spacing * np.arange((1 << INDEX_BITS) + 1)))
    knots[-1] = formats.CHIRP.one
    return np.stack([knots[:-1], np.diff(knots)], axis=1).astype(np.int32)


_VALUES, _RISES = np.ascontiguousarray(sine_table().T)


class ChirpGenerator:
    """m[n] = exp(j(αn² − ωn)) as rows of `formats.CHIRP`, exactly 1 at phase 0."""

    def __init__(self, words: Words | ReceiverWords) -> None:
        self._accumulators = np.array([words.start_phase, words.start_frequency, words.chirp_step], np.uint64)

    def take(self, count: int) -> NDArray[np.int32]:
        return _generate(count, self._accumulators)


@compiled(nogil=True)
def _sine(angle: int) -> int:
    mirrored = (angle >> QUADRANT_BITS) & 1
    negative = (angle >> (QUADRANT_BITS + 1)) & 1
    position = (angle ^ -mirrored) & ((1 << QUADRANT_BITS) - 1)
    index, offset = position >> OFFSET_BITS, position & ((1 << OFFSET_BITS) - 1)
    size = _VALUES[index] + ((_RISES[index] * offset + (1 << (OFFSET_BITS - 1))) >> OFFSET_BITS)
    return -size if negative else size


@compiled(nogil=True)
def _generate(count: int, accumulators: NDArray[np.uint64]) -> NDArray[np.int32]:
    phase, frequency, step = accumulators
    chirp = np.empty(2 * count, np.int32)
    for n in range(count):
        angle = np.int64(phase >> UNUSED_PHASE_BITS)
        chirp[2 * n], chirp[2 * n + 1] = _sine(angle + (1 << QUADRANT_BITS)), _sine(angle)
        phase += frequency
        frequency += step
    accumulators[0], accumulators[1] = phase, frequency
    return chirp.reshape(count, 2)
