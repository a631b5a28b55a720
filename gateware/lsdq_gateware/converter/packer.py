"""Packing of samples into bytes."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import layouts
from lsdq_model import formats


class Packer(wiring.Component):
    """Four samples to a byte, the earliest in the low bits. Twin: :class:`lsdq_model.fixed.packer.Packer`."""

    i: In(stream.Signature(layouts.BITS))
    o: Out(stream.Signature(8))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(range(formats.SAMPLES_PER_BYTE))
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [
                self.o.payload.eq(Cat(self.o.payload[layouts.BITS.size :], self.i.payload)),
                self.o.valid.eq(count == formats.SAMPLES_PER_BYTE - 1),
                count.eq(count + 1),
            ]
        return m
