"""Packing of samples into bytes."""

import numpy as np
from numpy.typing import NDArray

from lsdq_model import formats


class Packer:
    """Four rows of bits to a byte, as `formats.unpack_rails` reads them. Left-over rows wait for the next call."""

    def __init__(self) -> None:
        self._waiting: NDArray[np.uint8] = np.empty((0, 2), np.uint8)

    def process(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        bits = np.concatenate([self._waiting, bits])
        whole = len(bits) - len(bits) % formats.SAMPLES_PER_BYTE
        self._waiting = bits[whole:]
        return np.packbits(bits[:whole], bitorder="little")
