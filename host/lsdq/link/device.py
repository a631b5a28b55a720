"""What all kinds of device have in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq_model import formats
from lsdq_model.features import ALL_FEATURES
from lsdq_model.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Counters:
    """What happened in one conversion. The link's counts are faults that were repaired: the bits are unaffected."""

    folds: int = 0
    overloads: int = 0
    resends: int = 0  # times that either direction went back to send something again
    damaged_replies: int = 0  # frames that reached the host with a wrong CRC
    damaged_requests: int = 0  # frames that reached the board with a wrong CRC
    refused_requests: int = 0  # sound frames that the board could not use, such as those after a gap
    line_errors: int = 0  # bytes that reached the board without a stop bit


class Device(ABC):
    """A converter. Every kind but the float model returns the same bits for the same input and settings."""

    name: str
    features = ALL_FEATURES
    counters = Counters()

    def convert(
        self, settings: Settings, blocks: Iterable[NDArray[np.int32]]
    ) -> Generator[NDArray[np.uint8], None, None]:
        """Start from rest, convert `blocks`, and yield the packed bits as they arrive; then `counters` is set.

        A block has one row of two `formats.SAMPLE` words for each input sample, and is taken only when it is needed.
        The converter samples, ``settings.interpolation`` for each row, must fill a whole number of bytes in all.
        """
        self.counters = Counters()
        return self._convert(settings, _checked(blocks, settings.interpolation))

    @abstractmethod
    def _convert(
        self, settings: Settings, blocks: Iterator[NDArray[np.int32]]
    ) -> Generator[NDArray[np.uint8], None, None]: ...


def _checked(blocks: Iterable[NDArray[np.int32]], interpolation: int) -> Iterator[NDArray[np.int32]]:
    samples = 0
    for block in map(np.asarray, blocks):
        if block.ndim != 2 or block.shape[1] != 2 or block.dtype.kind not in "iu":
            raise InputError(f"a block must be rows of two integers, not {block.dtype} of shape {block.shape}")
        if len(block) == 0:
            continue
        if block.min() < formats.SAMPLE.lowest or block.max() > formats.SAMPLE.highest:
            raise InputError(f"sample words must be from {formats.SAMPLE.lowest} to {formats.SAMPLE.highest}")
        samples += len(block) * interpolation
        yield np.ascontiguousarray(block, dtype=np.int32)
    if samples % formats.SAMPLES_PER_BYTE:
        raise InputError(f"the converter samples must be a multiple of {formats.SAMPLES_PER_BYTE}, not {samples}")
