"""Checking a board's pins through four jumper wires, each from an output to the input of the same name."""

from collections.abc import Collection, Iterator

import numpy as np

from lsdq.captures.layout import Layout
from lsdq.link.verification import Outcome, bit_difference
from lsdq.pins.arrivals import BlockReader
from lsdq.pins.device import PinDevice
from lsdq_model import formats
from lsdq_model.fixed import Converter
from lsdq_model.pins import INPUTS, OUTPUTS, PinWords, differences
from lsdq_model.settings import Settings

JUMPERS = ", ".join(f"{output} to {input_}" for output, input_ in zip(OUTPUTS, INPUTS, strict=True))

_SETTINGS = Settings(interpolation=16, chirp=1e-5)
# The input fits every board's buffer and the bits nearly do, so the line's speed does not matter.
_LENGTH = 384
_BIT_RATE = 400_000
# After the last sample is played, this many seconds with no bits mean that no more will come.
_SETTLED = 0.25

# Each case adds one thing, so the first to fail points at the wire at fault.
_CASES = {
    "pins: clock and real rail": PinWords(record_rails=1, record_on_clock_in=1),
    "pins: imaginary rail": PinWords(record_rails=2, record_on_clock_in=1),
    "pins: start": PinWords(record_rails=2, record_on_clock_in=1, wait_for_start=1),
    "pins: own clock, falling edge": PinWords(record_rails=2, falling_edge=1, wait_for_start=1),
}


def check_pins(device: PinDevice, seed: int = 0, *, jumpers: Collection[str] = INPUTS) -> Iterator[Outcome]:
    """Play and record at once, and compare what comes back with the model. A virtual board gets the `jumpers`."""
    steps = np.random.default_rng(seed).integers(-formats.SAMPLE.one, formats.SAMPLE.one, (_LENGTH, 2), np.int32)
    # The quiet half travels in short words, and the loud half in whole ones.
    steps[: _LENGTH // 2] >>= 5
    expected = formats.unpack_rails(Converter(_SETTINGS).process(steps))
    divider = device.identity.clock_hz // _BIT_RATE
    for name, recording in _CASES.items():
        pins = recording._replace(play=1, divider=divider, preload=_LENGTH, length=_LENGTH)
        layout = Layout(packed=True, rails=pins.record_rails)
        reader, content = BlockReader(), b""
        with device.wired(jumpers=jumpers):
            transfer = device.start(pins, _SETTINGS, differences([steps]))
            for data in transfer:
                content += b"".join(bits for _, bits in reader.read(data))
                if layout.samples_in(len(content)) >= len(expected) or transfer.idle > _SETTLED:
                    break
            device.finish()
        actual = layout.decode(content)
        difference = bit_difference(actual, expected[:, : layout.rails])
        if len(actual) != len(expected):
            difference = f"{len(actual)} samples came back of {len(expected)}"
        yield Outcome(name, len(expected), device.counters.resends, difference)
