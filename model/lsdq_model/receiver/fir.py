"""The FIR decimator."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from lsdq_model.receiver import cic
from lsdq_model.receiver.formats import COEFFICIENT, DECIMATED, FILTERED, FIR_FACTOR, FIR_TAPS

# From benchmarks/receiver_filter.py, in `formats.COEFFICIENT`. Each multiplies a pair of samples, from the outermost
# inwards. The last pair is the middle sample twice.
# fmt: off
COEFFICIENTS = (
    44, 31, -85, -364, -750, -1014, -807, 147, 1766, 3421, 4043, 2628, -1035, -5801, -9279, -8829, -3164, 6289, 15251,
    18251, 11615, -3659, -21056, -30875, -25243, -3430, 25774, 46905, 45498, 17076, -27748, -66135, -73960, -40001,
    24518, 87842, 112333, 75695, -12643, -110780, -162772, -129016, -12831, 133230, 228886, 208004, 60104, -152773,
    -318187, -328809, -145666, 165429, 449741, 532626, 313629, -160360, -684972, -966721, -747471, 68123, 1342702,
    2732467, 3806079, 2104697,
)
# fmt: on
TAPS = np.array([*COEFFICIENTS[:-1], 2 * COEFFICIENTS[-1], *COEFFICIENTS[-2::-1]], np.int64)
# The input that completes the first output, which is then centred on the first bit.
FIRST_NEWEST = FIR_TAPS // 2 + cic.LAG
PRODUCT_SHIFT = DECIMATED.fraction + COEFFICIENT.fraction - FILTERED.fraction


class Fir:
    """Lower the rate of one rail by `formats.FIR_FACTOR`, from `formats.DECIMATED` to `formats.FILTERED`.

    It undoes the CIC's droop up to 0.42 of the output rate, and is 110 dB down from 0.58. Inputs before the first count
    as zero. An output's status is the union of those under all its taps.
    """

    def __init__(self) -> None:
        self._samples = np.zeros(FIR_TAPS - 1 - FIRST_NEWEST, np.int64)
        self._status = np.zeros(len(self._samples), np.uint8)

    def process(
        self, samples: NDArray[np.int64], status: NDArray[np.uint8]
    ) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
        samples, status = np.concatenate([self._samples, samples]), np.concatenate([self._status, status])
        count = max((len(samples) - FIR_TAPS) // FIR_FACTOR + 1, 0)
        self._samples, self._status = samples[count * FIR_FACTOR :], status[count * FIR_FACTOR :]
        if not count:
            return samples[:0], status[:0]
        sums = sliding_window_view(samples, FIR_TAPS)[::FIR_FACTOR] @ TAPS
        return sums >> PRODUCT_SHIFT, np.bitwise_or.reduce(sliding_window_view(status, FIR_TAPS)[::FIR_FACTOR], axis=1)
