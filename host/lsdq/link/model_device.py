"""The bit-exact model as a device."""

from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from lsdq.link.device import Counters, Device
from lsdq_model.fixed import Converter
from lsdq_model.settings import Settings

# Converter samples in one step, which keeps progress smooth and Ctrl-C prompt however large a block is.
_STEP = 1 << 20


class ModelDevice(Device):
    name = "model"

    def _convert(
        self, settings: Settings, blocks: Iterator[NDArray[np.int32]]
    ) -> Generator[NDArray[np.uint8], None, None]:
        converter = Converter(settings)
        rows = _STEP // settings.interpolation
        for block in blocks:
            for start in range(0, len(block), rows):
                packed = converter.process(block[start : start + rows])
                self.counters = Counters(folds=int(converter.folds), overloads=int(converter.overloads))
                if len(packed):
                    yield packed
