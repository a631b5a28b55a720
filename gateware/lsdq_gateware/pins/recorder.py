"""From the input pins to numbered blocks of bytes."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from lsdq_gateware.pins.layouts import LEVELS, PIN_SETTINGS
from lsdq_model.pins import BLOCK_NUMBER_SIZE, BLOCK_SIZE
from lsdq_model.protocol import SEQUENCE_WIDTH


class Sampler(wiring.Component):
    """Packs one rail or two of `pins` into bytes at each `edge`, the earliest sample in the low bits.

    With `wait_for_start`, the first sample is the first for which `start` is high, having been low.
    """

    pins: In(LEVELS)
    edge: In(1)
    settings: In(PIN_SETTINGS)
    o: Out(stream.Signature(8, always_ready=True))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pins = self.pins
        start_was_low, started = Signal(), Signal()
        m.d.sync += start_was_low.eq(start_was_low | ~pins.start)

        byte, bits_held = self.o.payload, Signal(range(8))
        two_rails = self.settings.record_rails[1]
        m.d.sync += self.o.valid.eq(0)
        with m.If(self.edge & (started | ~self.settings.wait_for_start | start_was_low & pins.start)):
            m.d.sync += [
                started.eq(1),
                byte.eq(Mux(two_rails, Cat(byte[2:], pins.real, pins.imag), Cat(byte[1:], pins.real))),
                Cat(bits_held, self.o.valid).eq(bits_held + self.settings.record_rails),
            ]
        return m


class Splitter(wiring.Component):
    """Gives each value as `size` bytes, the low one first, as far apart as a `Blocker` needs them."""

    def __init__(self, size: int) -> None:
        self._size = size
        super().__init__(
            {"i": In(stream.Signature(8 * size, always_ready=True)), "o": Out(stream.Signature(8, always_ready=True))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spacing = BLOCK_NUMBER_SIZE + 1
        unsent, cycles_left = Signal.like(self.i.payload), Signal(range(spacing * self._size + 1))
        m.d.comb += [self.o.payload.eq(unsent), self.o.valid.eq(cycles_left[: exact_log2(spacing)] == 1)]
        with m.If(self.i.valid):
            m.d.sync += [unsent.eq(self.i.payload), cycles_left.eq(spacing * self._size)]
        with m.Elif(cycles_left != 0):
            m.d.sync += cycles_left.eq(cycles_left - 1)
            with m.If(self.o.valid):
                m.d.sync += unsent.eq(unsent >> 8)
        return m


class Blocker(wiring.Component):
    """Puts a number before each block of bytes, and leaves out whole any block that might not fit the buffer after it.

    That buffer has `depth` bytes, of which `freed` counts those let go, so `o` never has to wait. `overrun` is high
    while a block is left out. Bytes must come more than `BLOCK_NUMBER_SIZE` cycles apart.
    """

    i: In(stream.Signature(8, always_ready=True))
    o: Out(stream.Signature(8, always_ready=True))
    freed: In(SEQUENCE_WIDTH)
    overrun: Out(1)

    def __init__(self, depth: int) -> None:
        self._room = (depth - 1) // BLOCK_SIZE
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offset, number = Signal(range(BLOCK_SIZE)), Signal(8 * BLOCK_NUMBER_SIZE)
        blocks_freed = self.freed[exact_log2(BLOCK_SIZE) :]
        blocks_kept = Signal(len(blocks_freed), init=1)

        in_number = offset.matches(*range(BLOCK_NUMBER_SIZE))
        m.d.comb += self.o.payload.eq(Mux(in_number, number.word_select(offset[:2], 8), self.i.payload))
        with m.If(in_number | self.i.valid):
            m.d.comb += self.o.valid.eq(~self.overrun)
            m.d.sync += offset.eq(offset + 1)
            with m.If(offset == BLOCK_SIZE - 1):
                fits = (blocks_kept - blocks_freed)[: len(blocks_kept)] < self._room
                m.d.sync += [number.eq(number + 1), self.overrun.eq(~fits), blocks_kept.eq(blocks_kept + fits)]
        return m
