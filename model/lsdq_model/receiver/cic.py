"""The CIC decimator."""

import numpy as np
from numpy.typing import NDArray

from lsdq_model.compiled import compiled
from lsdq_model.receiver.formats import CIC_STAGES, DECIMATED, FIR_FACTOR, UNFOLDED
from lsdq_model.receiver.settings import ReceiverWords

FIR_FACTOR_LOG2 = FIR_FACTOR.bit_length() - 1
# Counting the inputs from here centres output j on input (j − LAG)·R, for every factor R.
FIRST_COUNT = LAG = CIC_STAGES // 2 - 1

_SPARE_BITS = 64 - DECIMATED.width


def gain_shift(decimation_log2: int) -> int:
    """From the last integrator to `formats.DECIMATED`."""
    return CIC_STAGES * (decimation_log2 - FIR_FACTOR_LOG2) + UNFOLDED.fraction - DECIMATED.fraction


class Cic:
    """Lower the rate of one rail by R, a quarter of the decimation: `formats.CIC_STAGES` boxcars of length R in a row.

    Takes `formats.UNFOLDED` and gives `formats.DECIMATED`, with unity gain. The integrators wrap, and the combs undo
    that. An output's status is the union of those since the last.
    """

    def __init__(self, words: ReceiverWords) -> None:
        self._factor = 1 << words.decimation_log2 - FIR_FACTOR_LOG2
        self._shift = gain_shift(words.decimation_log2)
        self._integrators, self._combs = np.zeros((2, CIC_STAGES), np.int64)
        self._progress = np.array([FIRST_COUNT, 0])

    def process(
        self, samples: NDArray[np.int32], status: NDArray[np.uint8]
    ) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
        return _decimate(samples, status, self._factor, self._shift, self._integrators, self._combs, self._progress)


@compiled(nogil=True)
def _decimate(
    samples: NDArray[np.int32],
    status: NDArray[np.uint8],
    factor: int,
    shift: int,
    integrators: NDArray[np.int64],
    combs: NDArray[np.int64],
    progress: NDArray[np.int64],
) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    count, flags = progress
    length, given = (count + len(samples)) // factor, 0
    decimated, gathered = np.empty(length, np.int64), np.empty(length, np.uint8)
    for n in range(len(samples)):
        value = np.int64(samples[n])
        for stage in range(CIC_STAGES):
            value = integrators[stage] = integrators[stage] + value
        count, flags = count + 1, flags | status[n]
        if count == factor:
            value >>= shift
            for stage in range(CIC_STAGES):
                value, combs[stage] = value - combs[stage], value
            decimated[given], gathered[given] = value << _SPARE_BITS >> _SPARE_BITS, flags
            count, flags, given = 0, 0, given + 1
    progress[0], progress[1] = count, flags
    return decimated, gathered
