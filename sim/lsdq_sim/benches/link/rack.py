"""The link's blocks side by side, so that one build serves all their benches."""

from amaranth import Const, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from lsdq_gateware.link.bit_clock import BitClock
from lsdq_gateware.link.buffers import ResendBuffer, SampleBuffer
from lsdq_gateware.link.framing import Deframer, Framer
from lsdq_gateware.link.uart import Receiver, Transmitter
from lsdq_model.protocol import BAUD_RATES

RATES = [(clock_hz, baud) for clock_hz in (12_000_000, 25_000_000, 27_000_000) for baud in BAUD_RATES]
RATES.append((12_000_000, 2_900_000))  # a fraction just above the fewest clocks a bit, where the margin is least
# Small, so that they fill and wrap often.
SAMPLE_DEPTH = 8
RESEND_DEPTH = 24


class Rack(wiring.Component):
    """Each block's ports under its name. ``receiver_<n>`` and ``transmitter_<n>`` run at ``RATES[n]``."""

    def __init__(self) -> None:
        self._blocks: dict[str, wiring.Component] = {
            "deframer": Deframer(),
            "framer": Framer(),
            "samples": SampleBuffer(SAMPLE_DEPTH),
            "bits": ResendBuffer(RESEND_DEPTH),
        }
        for number, rate in enumerate(RATES):
            self._blocks[f"receiver_{number}"] = Receiver(BitClock.derive(*rate))
            self._blocks[f"transmitter_{number}"] = Transmitter(BitClock.derive(*rate))
        # A stream that is always ready has a constant for it, which can't be a port.
        self._ports = {
            "__".join([name, *path]): (member, value)
            for name, block in self._blocks.items()
            for path, member, value in block.signature.flatten(block)
            if not isinstance(value, Const)
        }
        super().__init__({name: member for name, (member, _) in self._ports.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, block in self._blocks.items():
            m.submodules[name] = block
        for name, (member, inner) in self._ports.items():
            outer = getattr(self, name)
            m.d.comb += outer.eq(inner) if member.flow == Out else inner.eq(outer)
        return m
