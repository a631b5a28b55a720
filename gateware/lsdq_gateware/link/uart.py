"""A UART of 8 data bits, no parity and one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from lsdq_gateware.link.bit_clock import BitClock
from lsdq_model.protocol import BITS_PER_BYTE


class Receiver(wiring.Component):
    """Samples the raw pin `rx` in the middle of each bit, and so tolerates a sender that is 2 % fast or slow.

    A byte without a stop bit is dropped, and pulses `error`; a line that stays low does so only once.
    """

    rx: In(1, init=1)
    o: Out(stream.Signature(8, always_ready=True))
    error: Out(1)

    def __init__(self, bit_clock: BitClock) -> None:
        self._bit_clock = bit_clock
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        clock = self._bit_clock

        line, line_before = Signal(init=1), Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        m.d.sync += [line_before.eq(line), self.o.valid.eq(0), self.error.eq(0)]

        phase = Signal(clock.width)
        advanced = phase + clock.step
        bits_left = Signal(range(BITS_PER_BYTE + 1))
        with m.If(bits_left == 0):
            m.d.sync += phase.eq(clock.start_phase)
            with m.If(line_before & ~line):
                m.d.sync += bits_left.eq(BITS_PER_BYTE)
        with m.Else():
            m.d.sync += phase.eq(advanced)
            with m.If(advanced[clock.width]):
                m.d.sync += bits_left.eq(bits_left - 1)
                with m.If((bits_left == BITS_PER_BYTE) & line):
                    m.d.sync += bits_left.eq(0)  # a glitch, not a start bit
                with m.Elif(bits_left == 1):
                    m.d.sync += [self.o.valid.eq(line), self.error.eq(~line)]
                with m.Else():
                    m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], line))
        return m


class Transmitter(wiring.Component):
    """Sends bytes on `tx` with no gap between them. `tx` comes straight from a flip-flop."""

    i: In(stream.Signature(8))
    tx: Out(1, init=1)

    def __init__(self, bit_clock: BitClock) -> None:
        self._bit_clock = bit_clock
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()

        phase, tick = Signal(self._bit_clock.width), Signal()
        m.d.sync += Cat(phase, tick).eq(phase + self._bit_clock.step)

        # The data bits and then the stop bit, whose leaving empties the register.
        unsent = Signal(BITS_PER_BYTE - 1)
        m.d.comb += self.i.ready.eq(tick & (unsent == 0))
        with m.If(tick):
            with m.If(unsent != 0):
                m.d.sync += [self.tx.eq(unsent[0]), unsent.eq(unsent[1:])]
            with m.Elif(self.i.valid):
                m.d.sync += [self.tx.eq(0), unsent.eq(Cat(self.i.payload, 1))]
        return m
