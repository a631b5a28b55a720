"""The float model as a device. It alone has the analogue faults."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lsdq.link.device import Counters, Device
from lsdq_model import formats
from lsdq_model.circuit import Circuit, count_overloads
from lsdq_model.faults import NO_FAULTS
from lsdq_model.fixed.interpolator import Interpolator
from lsdq_model.fixed.packer import Packer
from lsdq_model.loops import weights
from lsdq_model.settings import Settings

_STEP = 1 << 16  # converter samples at a time, so that the model's arrays stay in the processor's cache


class FloatDevice(Device):
    """Only its interpolator is the gateware's. Its bits are therefore not those of the other devices."""

    name = "float"

    def _convert(
        self, settings: Settings, blocks: Iterator[NDArray[np.int32]]
    ) -> Generator[NDArray[np.uint8], None, None]:
        interpolator, packer = Interpolator(replace(settings, faults=NO_FAULTS).words()), Packer()
        circuit = Circuit(
            weights(settings.order, settings.weight),
            settings.threshold if settings.fold else None,
            settings.hysteresis,
            settings.chirp,
            settings.carrier,
            settings.first_index,
            settings.faults,
        )
        rows, folds, overloads, last_count = _STEP // settings.interpolation, 0, 0, 0j
        for block in blocks:
            for start in range(0, len(block), rows):
                samples = interpolator.process(block[start : start + rows]) / formats.SAMPLE.one
                bits, _, _, state, counts = circuit.process(samples.view(np.complex128)[:, 0])
                folds += int(np.abs(np.diff(counts, prepend=last_count).view(np.float64)).sum())
                overloads += count_overloads(state, settings.order, settings.weight)
                last_count, self.counters = counts[-1], Counters(folds=folds, overloads=overloads)
                if len(packed := packer.process((bits.view(np.float64).reshape(-1, 2) > 0).view(np.uint8))):
                    yield packed
