"""Puts the design on a board: clock, power-on reset, serial pins, LEDs and the pins for bits."""

from amaranth import ClockDomain, Elaboratable, Module, Signal
from amaranth.build import Platform
from amaranth.lib import io, wiring

from lsdq_boards.board import BIT_INPUTS, BIT_OUTPUTS
from lsdq_boards.target import Target
from lsdq_model.pins import INPUTS, OUTPUTS

# iCE40 block RAM reads as zero for the first 3 µs, and every family wakes its flip-flops out of step with the clock.
POWER_ON_SECONDS = 100e-6


class OnBoard(Elaboratable):
    """`design`, which has the ports of a `Shell`, wired to a board and clocked by its oscillator."""

    def __init__(self, design: wiring.Component, target: Target) -> None:
        self._design = design
        self._target = target

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.design = design = self._design
        board = self._target.board

        m.submodules.clock = clock = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
        m.domains.power_on = power_on = ClockDomain(reset_less=True)
        m.domains.sync = sync = ClockDomain()
        # Counts up from zero, the one initial value that every family's flip-flops have.
        timer = Signal(round(POWER_ON_SECONDS * platform.default_clk_frequency).bit_length() + 1)
        with m.If(~timer[-1]):
            m.d.power_on += timer.eq(timer + 1)
        m.d.comb += [power_on.clk.eq(clock.i), sync.clk.eq(clock.i), sync.rst.eq(~timer[-1])]

        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [design.rx.eq(rx.i), tx.o.eq(design.tx)]

        lights = [(board.alive, design.alive), (board.traffic, design.traffic), (board.overload, design.overload)]
        for pin, level in [*lights, *((pin, 1) for pin in board.held_high)]:
            if pin is not None:
                name, number = pin
                m.submodules[f"{name}_{number}"] = buffer = io.Buffer("o", platform.request(name, number, dir="-"))
                m.d.comb += buffer.o.eq(level)

        if self._target.uses_pins:
            inputs = platform.request(*BIT_INPUTS, dir="-")
            for place, name in enumerate(INPUTS):
                # Four plain pins, or the named ones of `bit_inputs`.
                port = inputs[place] if isinstance(inputs, io.PortLike) else getattr(inputs, name)
                m.submodules[name] = buffer = io.Buffer("i", port)
                m.d.comb += design.pins_in[place].eq(buffer.i)
            outputs = platform.request(*BIT_OUTPUTS, dir="-")
            for place, name in enumerate(OUTPUTS):
                m.submodules[name] = buffer = io.Buffer("o", outputs[place])
                m.d.comb += [buffer.o.eq(design.pins_out[place]), buffer.oe.eq(design.pins_driven[place])]
        return m
