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
    75, 121, 86, -130, -535, -953, -1038, -430, 952, 2654, 3695, 2983, 35, -4366, -8096, -8511, -3984, 4611, 13498,
    17351, 12150, -1840, -18851, -29516, -25622, -5537, 22968, 44968, 45680, 19532, -24184, -63420, -73775, -42730,
    20153, 84207, 111602, 78559, -7519, -106153, -161342, -131848, -18610, 127609, 226647, 210631, 66382, -146221,
    -315072, -331063, -152247, 158073, 445742, 534357, 320291, -152383, -680136, -967810, -753983, 59755, 1337136,
    2732839, 3812217, 2108954,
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
