"""The buffers between the line, the converter and the pins."""

import math

from amaranth import Cat, Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from lsdq_gateware.converter.layouts import SAMPLE
from lsdq_gateware.link.ram import block_ram, single_port_ram
from lsdq_model.protocol import SEQUENCE_WIDTH, WORD_SIZE
from lsdq_model.settings import SettingsError

SAMPLE_BYTE = data.StructLayout({"data": 8, "real_only": 1, "short": 1, "last": 1})
ACKNOWLEDGEMENT = data.StructLayout({"position": SEQUENCE_WIDTH, "resend": 1})

# Positions wrap, so a host can order two of them only while they are less than half the range apart.
_MAX_DEPTH = 1 << (SEQUENCE_WIDTH - 2)


class SampleBuffer(wiring.Component):
    """A FIFO that takes bytes and gives samples; `received` and `consumed` count those in and out.

    It holds ``depth - 1`` samples: the next is put together in the spare slot, and is dropped if `last` cuts it short.
    Its memory has one port, so `o` is withdrawn for a cycle after each byte.
    """

    i: In(stream.Signature(SAMPLE_BYTE))
    o: Out(stream.Signature(SAMPLE))
    received: Out(SEQUENCE_WIDTH)
    consumed: Out(SEQUENCE_WIDTH)

    def __init__(self, depth: int) -> None:
        if not 2 <= depth <= _MAX_DEPTH or depth & (depth - 1):
            raise SettingsError(f"the input buffer's depth must be a power of two from 2 to {_MAX_DEPTH}, not {depth}")
        self._depth = depth
        self.capacity = depth - 1
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        store, row = single_port_ram(m, SAMPLE.size, self._depth)
        address_width = exact_log2(self._depth)
        write_address, read_address = self.received[:address_width], self.consumed[:address_width]

        byte, real_only, short = self.i.payload.data, self.i.payload.real_only, self.i.payload.short
        lane = Signal(WORD_SIZE, init=1)  # one-hot: which byte of a word this is
        imaginary = Signal()
        # A short word's last byte also fills the lane above with its sign.
        ends_word = Mux(short, lane[-2], lane[-1])
        lanes = Cat(lane[:-1], ends_word)
        word = Cat(byte.replicate(WORD_SIZE - 1), Mux(short, byte[-1].replicate(8), byte))
        writing = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq((write_address + 1)[:address_width] != read_address),
            store.addr.eq(Mux(writing, write_address, read_address)),
            store.data.eq(Cat(word, Mux(real_only, 0, word))),
        ]
        with m.If(writing):
            m.d.comb += store.en.eq(Cat(Mux(imaginary, 0, lanes), Mux(imaginary | real_only, lanes, 0)))
            m.d.sync += lane.eq(lane << 1)
            with m.If(ends_word):
                m.d.sync += [lane.eq(1), imaginary.eq(~imaginary & ~real_only)]
                with m.If(imaginary | real_only):
                    m.d.sync += self.received.eq(self.received + 1)
            with m.If(self.i.payload.last):
                m.d.sync += [lane.eq(1), imaginary.eq(0)]

        m.d.comb += self.o.payload.eq(row)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.consumed.eq(self.consumed + 1), self.o.valid.eq(0)]
        with m.Else():
            m.d.sync += self.o.valid.eq(~writing & (read_address != write_address))
        return m


class ResendBuffer(wiring.Component):
    """A FIFO of ``depth - 1`` bytes that keeps each until it is acknowledged.

    `position` numbers the byte at `o`, and `freed` the oldest that is kept.
    An acknowledgement with `resend` withdraws `o` and raises `rewinding` until the buffer has gone back to the
    acknowledged position. It does not go back while `hold` is high, so the bytes of one frame are consecutive.
    """

    i: In(stream.Signature(8))
    o: Out(stream.Signature(8))
    position: Out(SEQUENCE_WIDTH)
    freed: Out(SEQUENCE_WIDTH)
    acknowledge: In(stream.Signature(ACKNOWLEDGEMENT, always_ready=True))
    hold: In(1)
    rewinding: Out(1)

    def __init__(self, depth: int) -> None:
        if not 2 <= depth <= _MAX_DEPTH:
            raise SettingsError(f"the output buffer's depth must be from 2 to {_MAX_DEPTH}, not {depth}")
        self._depth = depth
        self.capacity = depth - 1
        super().__init__()

    def _after(self, address: Value) -> Value:
        # The depth's trailing zeros are bits that wrap by themselves.
        low = exact_log2(self._depth & -self._depth)
        after = (address + 1)[: len(address)]
        return Cat(after[:low], Mux(after[low:] == self._depth >> low, 0, after[low:]))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        store, read_address, row = block_ram(m, 8, self._depth)
        oldest, oldest_address = self.freed, Signal.like(read_address)
        if self._depth.bit_count() == 1:
            m.d.comb += [read_address.eq(self.position), oldest_address.eq(oldest)]

        def move(position: Value, address: Value, new_position: Value, new_address: Value) -> None:
            """An address needs a register of its own only if it is not the low bits of its position."""
            m.d.sync += position.eq(new_position)
            if self._depth.bit_count() != 1:
                m.d.sync += address.eq(new_address)

        # The oldest byte kept walks towards the acknowledged one, a step each clock, and never passes `position`.
        acknowledged = Signal(SEQUENCE_WIDTH)
        freeing = (oldest != acknowledged) & (oldest_address != read_address)
        with m.If(freeing):
            move(oldest, oldest_address, oldest + 1, self._after(oldest_address))

        next_address = self._after(store.addr)
        m.d.comb += [
            self.i.ready.eq(next_address != oldest_address),
            store.data.eq(self.i.payload),
            store.en.eq(self.i.valid & self.i.ready),
        ]
        with m.If(store.en):
            m.d.sync += store.addr.eq(next_address)

        m.d.comb += self.o.payload.eq(row)
        m.d.sync += self.o.valid.eq((read_address != store.addr) & ~self.rewinding)
        with m.If(self.o.valid & self.o.ready):
            move(self.position, read_address, self.position + 1, self._after(read_address))
            m.d.sync += self.o.valid.eq(0)
        with m.Elif(self.rewinding & ~freeing & ~self.hold):
            move(self.position, read_address, oldest, oldest_address)
            m.d.sync += self.rewinding.eq(0)

        with m.If(self.acknowledge.valid):
            m.d.sync += acknowledged.eq(self.acknowledge.payload.position)
            with m.If(self.acknowledge.payload.resend):
                m.d.sync += self.rewinding.eq(1)
        return m


class Queue(wiring.Component):
    """A plain FIFO of ``depth - 1`` payloads, where `depth` is a power of two. Each shows two cycles after it went in.

    It takes half the logic of Amaranth's, which promises more about reading and writing at once.
    """

    def __init__(self, payload: ShapeLike, depth: int) -> None:
        self._width, self._depth = 8 * math.ceil(Shape.cast(payload).width / 8), depth
        super().__init__({"i": In(stream.Signature(payload)), "o": Out(stream.Signature(payload))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        store, read_address, row = block_ram(m, self._width, self._depth, small=True)
        next_address = (store.addr + 1)[: len(store.addr)]
        m.d.comb += [
            self.i.ready.eq(next_address != read_address),
            store.data.eq(self.i.payload),
            self.o.payload.eq(row),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.comb += store.en.eq(~0)
            m.d.sync += store.addr.eq(next_address)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [read_address.eq(read_address + 1), self.o.valid.eq(0)]
        with m.Else():
            m.d.sync += self.o.valid.eq(read_address != store.addr)
        return m
