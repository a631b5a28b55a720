"""What joins the blocks: buffers and forks."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, ShapeLike, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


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
    """A row of `depth` registers in a stream. No path runs through it, and it passes a payload every second cycle."""

    def __init__(self, payload: ShapeLike, *, depth: int = 1) -> None:
        self._payload = payload
        self._depth = depth
        super().__init__({"i": In(stream.Signature(payload)), "o": Out(stream.Signature(payload))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        payload, valid, ready = self.i.payload, self.i.valid, self.i.ready
        for place in range(self._depth):
            held = Signal(self._payload, name=f"held_{place}", reset_less=True)
            full, wanted = Signal(name=f"full_{place}"), Signal(name=f"wanted_{place}")
            m.d.comb += ready.eq(~full)
            with m.If(~full):
                m.d.sync += [held.eq(payload), full.eq(valid)]
            with m.Elif(wanted):
                m.d.sync += full.eq(0)
            payload, valid, ready = held, full, wanted
        m.d.comb += [self.o.payload.eq(payload), self.o.valid.eq(valid), ready.eq(self.o.ready)]
        return m
