"""Signals slow enough for LEDs."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

_TICKS_PER_BLINK = 16


class Indicators(wiring.Component):
    """`alive` blinks about once a second. `traffic` and `overload` stretch a pulse to about a tenth of one."""

    request: In(1)
    overloaded: In(1)
    alive: Out(1)
    traffic: Out(1)
    overload: Out(1)

    def __init__(self, clock_hz: float) -> None:
        self._tick_width = round(clock_hz / _TICKS_PER_BLINK).bit_length()
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        clocks, tick = Signal(self._tick_width), Signal()
        ticks = Signal(range(_TICKS_PER_BLINK))
        m.d.sync += [Cat(clocks, tick).eq(clocks + 1), ticks.eq(ticks + tick)]
        m.d.comb += self.alive.eq(~ticks[-1])

        for pulse, light in (self.request, self.traffic), (self.overloaded, self.overload):
            recent = Signal()
            with m.If(pulse):
                m.d.sync += [recent.eq(1), light.eq(1)]
            with m.Elif(tick):
                m.d.sync += [recent.eq(0), light.eq(recent)]
        return m
