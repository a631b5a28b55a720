"""From the raw input pins to one reading of them for each edge of a clock."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from lsdq_gateware.pins.layouts import LEVELS


class Pads(wiring.Component):
    """Registers the raw `inputs` before any logic sees them, and finds the edges of `own_clock` or of clock_in.

    `edge` pulses for each rising edge, or `falling_edge`, and `levels` then has the pins as they were before it:

    - `own_clock` changes with the board's clock, and the pins are read at that very instant. A circuit that answers
      the edge can't have changed them yet.
    - An `external` edge falls anywhere in a cycle, and the pins are read one to two cycles before it. They need two
      cycles of set-up and no hold, which leaves a whole cycle for the clock to come later than the data.

    `clock_in` is that pin, synchronised, and `clock` the chosen one.
    """

    inputs: In(LEVELS)
    own_clock: In(1)
    external: In(1)
    falling_edge: In(1)
    clock_in: Out(1)
    clock: Out(1)
    edge: Out(1)
    levels: Out(LEVELS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Our clock goes through the synchroniser too, so that it keeps its place among the bits that answer it.
        pins, own_clock = Signal(LEVELS), Signal()
        m.submodules.synchroniser = FFSynchronizer(Cat(self.inputs, self.own_clock), Cat(pins, own_clock))
        m.d.comb += [self.clock_in.eq(pins.clock), self.clock.eq(Mux(self.external, pins.clock, own_clock))]

        pins_before, clock_before = Signal(LEVELS), Signal()
        m.d.sync += [
            pins_before.eq(pins),
            clock_before.eq(self.clock),
            self.levels.eq(Mux(self.external, pins_before, pins)),
        ]
        m.d.comb += self.edge.eq((self.clock != clock_before) & (clock_before == self.falling_edge))
        return m
