"""The up-chirp of the bits, and the delay of a folder's strobes."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import add_or_subtract
from lsdq_gateware.converter.chirp import ChirpGenerator
from lsdq_gateware.receiver import layouts
from lsdq_model.receiver import formats
from lsdq_model.receiver.settings import OSCILLATOR_WORDS


class Upchirp(wiring.Component):
    """Bits as numbers in `formats.BIT`: ±1 on one rail, and m·q on two, where m comes from the converter's oscillator.

    Since q is ±1±j, that takes two adders. One rail takes a cycle, and two take two.
    Twin: :func:`lsdq_model.receiver.chain.upchirp`.
    """

    def __init__(self, rails: int) -> None:
        self._rails = rails
        super().__init__(
            {
                "i": In(stream.Signature(rails)),
                "o": Out(stream.Signature(data.ArrayLayout(layouts.BIT, rails))),
                "settings": In(layouts.SETTINGS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        empties = ~self.o.valid | self.o.ready
        if self._rails == 1:
            m.d.comb += self.i.ready.eq(empties)
            turned = [Mux(self.i.payload, formats.BIT.one, -formats.BIT.one)]
        else:
            m.submodules.chirp = chirp = ChirpGenerator()
            m.d.comb += [chirp.settings[name].eq(self.settings[name]) for name in OSCILLATOR_WORDS]
            m.d.comb += [self.i.ready.eq(empties & chirp.o.valid), chirp.o.ready.eq(empties & self.i.valid)]
            cosine, sine, (real, imag) = chirp.o.payload.real, chirp.o.payload.imag, self.i.payload
            turned = [
                add_or_subtract(Mux(real, cosine, -cosine), sine, imag),
                add_or_subtract(Mux(imag, cosine, -cosine), sine, ~real),
            ]
        with m.If(empties):
            m.d.sync += self.o.valid.eq(self.i.valid & self.i.ready)
            m.d.sync += [self.o.payload[rail].eq(value) for rail, value in enumerate(turned)]
        return m


class StrobeDelay(wiring.Component):
    """One rail's strobes as a move, `settings.delay` bits late. It changes after each cycle in which `take` is high."""

    up: In(1)
    down: In(1)
    take: In(1)
    move: Out(layouts.MOVE)
    settings: In(layouts.SETTINGS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        moves = Signal(data.ArrayLayout(layouts.MOVE, 1 << len(self.settings.delay)))
        with m.If(self.take):
            m.d.sync += moves.eq(Cat(self.up ^ self.down, self.down & ~self.up, moves))
        m.d.comb += self.move.eq(moves[self.settings.delay])
        return m
