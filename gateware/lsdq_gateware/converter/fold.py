"""The modulo fold."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import layouts
from lsdq_gateware.converter.arithmetic import add_or_subtract, register
from lsdq_model import formats
from lsdq_model.settings import MIN_THRESHOLD

_MIN_THRESHOLD_LOG2 = round(MIN_THRESHOLD * formats.THRESHOLD.one).bit_length() - 1
# A jump spans up to twice the envelope's range, and no stride is longer than the jump.
_JUMP = signed(formats.ENVELOPE.width + 1)
_STRIDE_WIDTH = formats.ENVELOPE.width
_COUNT_WIDTH = _STRIDE_WIDTH - (_MIN_THRESHOLD_LOG2 + 1)


class Fold(wiring.Component):
    """y = envelope − residue on each rail, moved by steps of 2λ while y ≥ λ + H or y < −(λ + H).

    Takes and gives `formats.ENVELOPE`, and is exact for any jump that the up-chirp can make. It passes its input
    through if `settings.fold` is clear or λ is under `MIN_THRESHOLD`. `folds` counts the steps of both rails.

    A trial takes two cycles, and moves the residue by a stride of 2λ·2ᵏ if y is that far out. Strides go 1, 1, 2, 4, …
    until neither rail moves, and then halve. So a sample takes 2 cycles without a fold, 4 with one, and at most 68.
    Twin: :class:`lsdq_model.fixed.fold.Fold`.
    """

    i: In(stream.Signature(layouts.ENVELOPE))
    o: Out(stream.Signature(layouts.ENVELOPE))
    settings: In(layouts.SETTINGS)
    folds: Out(layouts.COUNTER)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        threshold = self.settings.threshold
        enabled = self.settings.fold & threshold[_MIN_THRESHOLD_LOG2:].any()

        judging = Signal()
        measure = ~judging & self.i.valid & (~self.o.valid | self.o.ready)
        m.d.sync += judging.eq(measure)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        stride = Signal(_STRIDE_WIDTH, reset_less=True)
        stride_count = Signal(_COUNT_WIDTH, init=1)
        moved_once, halving = Signal(), Signal()
        length = Mux(moved_once, stride, threshold << 1)
        # A stride is right if y lands no lower than the last step of 2λ from λ + H would leave it.
        reach = register(m, length + (self.settings.hysteresis - threshold), measure, "reach")

        moves = Signal(len(layouts.RAILS))
        for rail, move in zip(layouts.RAILS, moves, strict=True):
            residue = Signal(layouts.shape(formats.ENVELOPE), name=f"{rail}_residue")
            value = Signal(_JUMP, name=f"{rail}_value", reset_less=True)
            with m.If(measure):
                m.d.sync += value.eq(self.i.payload[rail] - residue)
            below = value[-1]
            # One's complement makes the two limits alike: y < −limit just when ~y ≥ limit.
            m.d.comb += move.eq(judging & enabled & (Mux(below, ~value, value)[:-1] >= reach[:_STRIDE_WIDTH]))
            with m.If(move):
                m.d.sync += residue.eq(add_or_subtract(residue, stride, below))
            m.d.comb += self.o.payload[rail].eq(value)

        with m.If(~judging):
            m.d.sync += stride.eq(length)
        with m.Elif(moves.any() & ~halving):
            m.d.sync += moved_once.eq(1)
            with m.If(moved_once):
                m.d.sync += [stride.eq(stride << 1), stride_count.eq(stride_count << 1)]
        with m.Elif(~stride_count[0]):
            m.d.sync += [stride.eq(stride >> 1), stride_count.eq(stride_count >> 1), halving.eq(1)]
        with m.Elif(~moves.any()):
            m.d.comb += self.i.ready.eq(1)
            m.d.sync += [self.o.valid.eq(1), moved_once.eq(0), halving.eq(0)]

        # Counting a cycle late keeps the counter's carry chain off the comparison's path.
        counted, moved = register(m, stride_count, judging, "counted"), Signal.like(moves)
        m.d.sync += moved.eq(moves)
        with m.If(moved.any()):
            m.d.sync += self.folds.eq(self.folds + Mux(moved.all(), counted << 1, counted))
        return m
