"""What joins the blocks: buffers and forks."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import register


def fork(m: Module, source: stream.Interface, sinks: Sequence[stream.Interface]) -> None:
    """Give each payload to every sink, when that sink is ready for it."""
    served = Signal(len(sinks))
    finished = served | Cat(sink.ready for sink in sinks)
    for sink, has_it in zip(sinks, served, strict=True):
        m.d.comb += [sink.payload.eq(source.payload), sink.valid.eq(source.valid & ~has_it)]
    m.d.comb += source.ready.eq(finished.all())
    with m.If(source.valid):
        m.d.sync += served.eq(Mux(source.ready, 0, finished))


class Buffer(wiring.Component):
    """Room for `depth` payloads in a stream, with no path through it.

    At depth 1 it is a plain register, and passes a payload every second cycle.
    """

    def __init__(self, payload: ShapeLike, *, depth: int = 1) -> None:
        self._depth = depth
        super().__init__({"i": In(stream.Signature(payload)), "o": Out(stream.Signature(payload))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        payload = Value.cast(self.i.payload)
        if self._depth == 1:
            m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.payload.eq(register(m, payload, self.i.ready, "held"))]
            m.d.sync += self.o.valid.eq(Mux(self.o.valid, ~self.o.ready, self.i.valid))
        else:
            m.submodules.queue = queue = fifo.SyncFIFO(width=len(payload), depth=self._depth)
            m.d.comb += [queue.w_data.eq(payload), queue.w_en.eq(self.i.valid), self.i.ready.eq(queue.w_rdy)]
            m.d.comb += [self.o.payload.eq(queue.r_data), self.o.valid.eq(queue.r_rdy), queue.r_en.eq(self.o.ready)]
        return m
