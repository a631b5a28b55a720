"""The two buffers that let the converter stall whenever the link does."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from lsdq_gateware.converter.layouts import SAMPLE
from lsdq_gateware.link.ram import block_ram
from lsdq_model.protocol import SEQUENCE_WIDTH, WORD_SIZE
from lsdq_model.settings import SettingsError

SAMPLE_BYTE = data.StructLayout({"data": 8, "real_only": 1, "last": 1})
ACKNOWLEDGEMENT = data.StructLayout({"position": SEQUENCE_WIDTH, "resend": 1})

# Positions wrap, so a host can order two of them only while they are less than half the range apart.
_MAX_DEPTH = 1 << (SEQUENCE_WIDTH - 2)


class SampleBuffer(wiring.Component):
    """A FIFO that takes bytes and gives samples; `received` and `consumed` count those in and out.

    It holds ``depth - 1`` samples: the next is put together in the spare slot, and is dropped if `last` cuts it short.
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
        store, read_address, row = block_ram(m, SAMPLE.size, self._depth)
        address_width = exact_log2(self._depth)

        byte, real_only = self.i.payload.data, self.i.payload.real_only
        lane = Signal(2 * WORD_SIZE, init=1)  # one-hot
        m.d.comb += [
            self.i.ready.eq((self.received + 1)[:address_width] != read_address),
            store.addr.eq(self.received),
            store.data.eq(Cat(byte.replicate(WORD_SIZE), Mux(real_only, 0, byte).replicate(WORD_SIZE))),
        ]
        with m.If(self.i.valid & self.i.ready):
            complete = Mux(real_only, lane[WORD_SIZE - 1], lane[-1])
            m.d.comb += store.en.eq(Mux(real_only, lane[:WORD_SIZE].replicate(2), lane))
            m.d.sync += lane.eq(Mux(complete | self.i.payload.last, 1, lane << 1))
            with m.If(complete):
                m.d.sync += self.received.eq(self.received + 1)

        m.d.comb += [read_address.eq(self.consumed), self.o.payload.eq(row)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.consumed.eq(self.consumed + 1), self.o.valid.eq(0)]
        with m.Else():
            m.d.sync += self.o.valid.eq(read_address != store.addr)
        return m


class ResendBuffer(wiring.Component):
    """A FIFO of ``depth - 1`` bytes that keeps each until it is acknowledged. `position` numbers the byte at `o`.

    An acknowledgement with `resend` withdraws `o` and raises `rewinding` until the buffer has gone back to the
    acknowledged position. It does not go back while `hold` is high, so the bytes of one frame are consecutive.
    """

    i: In(stream.Signature(8))
    o: Out(stream.Signature(8))
    position: Out(SEQUENCE_WIDTH)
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

        # The oldest byte kept walks towards the acknowledged one, a step each clock, and never passes `position`.
        acknowledged, oldest = Signal(SEQUENCE_WIDTH), Signal(SEQUENCE_WIDTH)
        oldest_address = Signal.like(read_address)
        freeing = (oldest != acknowledged) & (oldest_address != read_address)
        with m.If(freeing):
            m.d.sync += [oldest.eq(oldest + 1), oldest_address.eq(self._after(oldest_address))]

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
            m.d.sync += [self.position.eq(self.position + 1), read_address.eq(self._after(read_address))]
            m.d.sync += self.o.valid.eq(0)
        with m.Elif(self.rewinding & ~freeing & ~self.hold):
            m.d.sync += [self.position.eq(oldest), read_address.eq(oldest_address), self.rewinding.eq(0)]

        with m.If(self.acknowledge.valid):
            m.d.sync += acknowledged.eq(self.acknowledge.payload.position)
            with m.If(self.acknowledge.payload.resend):
                m.d.sync += self.rewinding.eq(1)
        return m
