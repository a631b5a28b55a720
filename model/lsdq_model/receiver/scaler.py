"""The last stage: the DC blocker, and the full scale."""

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.receiver.formats import WORD
from lsdq_model.receiver.settings import ReceiverWords, Status

DC_SHIFT = 10  # the corner is at 1/6434 of the output rate: 7.5 Hz at 48 kHz


class Scaler:
    """From `formats.FILTERED` to `formats.WORD` on one rail, rounded half up. It saturates, and `clips` counts that.

    With `dc_block`, it first subtracts the sum of its own earlier results over 2 ** `DC_SHIFT`.
    """

    def __init__(self, words: ReceiverWords) -> None:
        self._words = words
        self._total = 0
        self.clips = 0

    def process(
        self, samples: NDArray[np.int64], status: NDArray[np.uint8]
    ) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
        if self._words.dc_block:
            samples, self._total = _block_dc(samples, self._total)
        scaled = ((2 * samples >> self._words.scale_log2) + 1) >> 1
        words = np.clip(scaled, WORD.lowest, WORD.highest)
        clipped = words != scaled
        self.clips += int(clipped.sum())
        return words.astype(np.int32), status | clipped * np.uint8(Status.CLIPPED)


@compiled(nogil=True)
def _block_dc(samples: NDArray[np.int64], total: int) -> tuple[NDArray[np.int64], int]:
    blocked = np.empty_like(samples)
    for n in range(len(samples)):
        blocked[n] = samples[n] - (total >> DC_SHIFT)
        total += blocked[n]
    return blocked, total
