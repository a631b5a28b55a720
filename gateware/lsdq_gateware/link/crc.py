"""CRC-32, a bit each clock."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

_REFLECTED_POLYNOMIAL = 0xEDB88320
_ALL_ONES = 0xFFFFFFFF
# What `remainder` holds after any message and its own CRC.
RESIDUE = 0xDEBB20E3


class SerialCrc(wiring.Component):
    """``~remainder`` is :func:`zlib.crc32` of the bytes since `clear`, whenever `i` is ready.

    A byte takes 9 clocks, which a UART leaves to spare, and needs less logic than ``amaranth.lib.crc``'s one clock.
    """

    i: In(stream.Signature(8))
    clear: In(1)
    remainder: Out(32, init=_ALL_ONES)

    def elaborate(self, platform: object) -> Module:
        m = Module()

        shifts_left = Signal(range(9))
        m.d.comb += self.i.ready.eq(shifts_left == 0)
        with m.If(self.clear):
            m.d.sync += [self.remainder.eq(_ALL_ONES), shifts_left.eq(0)]
        with m.Elif(~self.i.ready):
            feedback = Mux(self.remainder[0], _REFLECTED_POLYNOMIAL, 0)
            m.d.sync += [self.remainder.eq(self.remainder[1:] ^ feedback), shifts_left.eq(shifts_left - 1)]
        with m.Elif(self.i.valid):
            m.d.sync += [self.remainder.eq(self.remainder ^ self.i.payload), shifts_left.eq(8)]
        return m
