"""Words out as I²S."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

FRAME = data.StructLayout({"left": 24, "right": 24, "flag": 1})
SLOTS = 64  # periods of SCK in a frame

_MOST_DECIMATION = 512
_SLOT_LOG2 = exact_log2(SLOTS)
# The phase goes round once a frame, in which the bit clock changes twice for each bit.
_PHASE_WIDTH = exact_log2(2 * _MOST_DECIMATION)


class I2s(wiring.Component):
    """The master of a Philips I²S bus, with 32 periods of `sck` for each channel.

    A channel has its word, most significant bit first, then seven zeros, and then the frame's `flag`. `sck` is the
    modulator's `clock` divided down, so frames keep step with the words for ever, whoever makes that clock. The bus
    starts half a frame before it sends the first word, which leaves the others that much room to be early or late.
    """

    i: In(stream.Signature(FRAME))
    clock: In(1)
    decimation_log2: In(range(_PHASE_WIDTH))
    sck: Out(1)
    ws: Out(1)
    sd: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        waiting, has_word, started = Signal(FRAME), Signal(), Signal()
        m.d.comb += self.i.ready.eq(~has_word)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [waiting.eq(self.i.payload), has_word.eq(1), started.eq(1)]

        phase = Signal(_PHASE_WIDTH, init=1 << _PHASE_WIDTH - 1)
        step = Signal(range(_MOST_DECIMATION // SLOTS + 1))
        clock_before = Signal()
        m.d.sync += [clock_before.eq(self.clock), step.eq(_MOST_DECIMATION >> self.decimation_log2)]
        with m.If(started & (self.clock != clock_before)):
            m.d.sync += phase.eq(phase + step)
        sck, slot = phase[-_SLOT_LOG2 - 1], phase[-_SLOT_LOG2:]

        unsent = Signal(SLOTS)
        m.d.comb += self.sd.eq(unsent[-1])
        m.d.sync += [self.sck.eq(sck), self.ws.eq(slot[-1])]
        with m.If(self.sck & ~sck):
            m.d.sync += unsent.eq(unsent << 1)
            # A word begins one slot after WS has changed.
            with m.If(slot == 1):
                tail = Cat(waiting.flag | ~has_word, Const(0, SLOTS // 2 - len(waiting.left) - 1))
                m.d.sync += unsent.eq(Cat(tail, waiting.right, tail, waiting.left))
                with m.If(has_word):
                    m.d.sync += has_word.eq(0)
        return m
