"""Complex samples a second of each configuration of the core, routed on an ECP5 of the slowest grade.

The rate is Fmax over the clocks that a sample takes, and those are counted in simulation. Needs the fpga extra.
"""

import tempfile
from pathlib import Path

import numpy as np
from amaranth import Cat, Elaboratable, Module, Signal
from amaranth.build import Attrs, Clock, Pins, Platform, Resource
from amaranth.lib import io, wiring
from amaranth.lib.wiring import In
from amaranth.sim import Simulator, SimulatorContext
from amaranth.vendor import LatticeECP5Platform

from lsdq_boards.export.verilog import PlainCore
from lsdq_boards.flow import Flow, Routed
from lsdq_gateware.converter import Core
from lsdq_model import formats
from lsdq_model.faults import Faults
from lsdq_model.settings import Settings

SAMPLES = 1000
PLAIN, FOURTH_ORDER = Settings(), Settings(order=4)
FAULTY = Settings(order=4, faults=Faults(level_error=0.001, input_noise=0.001, loop_noise=0.001))  # the slowest ones
CONFIGURATIONS = {
    "small": (False, PLAIN),
    "small, order 4": (False, FOURTH_ORDER),
    "small, order 4 and faults": (False, FAULTY),
    "fast": (True, PLAIN),
    "fast, order 4": (True, FOURTH_ORDER),
}


class Ecp5(LatticeECP5Platform):
    device, package, speed, default_clk = "LFE5U-25F", "BG381", "6", "clk"
    connectors = ()
    resources = (
        Resource("clk", 0, Pins("G2", dir="i"), Clock(100e6), Attrs(IO_TYPE="LVCMOS33")),
        Resource("feed", 0, Pins("M1", dir="i"), Attrs(IO_TYPE="LVCMOS33")),
        Resource("drain", 0, Pins("L4", dir="o"), Attrs(IO_TYPE="LVCMOS33")),
    )


class BetweenRegisters(Elaboratable):
    """An exported design with a register on every port, so that all of it is kept and timed, on two pins."""

    def __init__(self, core: wiring.Component) -> None:
        self._core = core

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        m.submodules.feed = feed = io.Buffer("i", platform.request("feed", dir="-"))
        m.submodules.drain = drain = io.Buffer("o", platform.request("drain", dir="-"))
        inputs = Cat(getattr(core, name) for name, port in core.signature.members.items() if port.flow == In)
        outputs = Cat(getattr(core, name) for name, port in core.signature.members.items() if port.flow != In)
        signature = Signal(len(outputs))
        m.d.sync += [inputs.eq(Cat(feed.i, inputs)), signature.eq(signature.rotate_left(1) ^ outputs)]
        m.d.comb += drain.o.eq(signature[-1])
        return m


def route(core: wiring.Component) -> Routed:
    flow = Flow(Ecp5(), BetweenRegisters(core))
    with tempfile.TemporaryDirectory() as folder:
        flow.synthesise(Path(folder))
        return flow.route(Path(folder))


def clocks_per_sample(*, fast: bool, settings: Settings = PLAIN) -> float:
    """For a complex tone of 10 λ that folds every 32 samples at its steepest, with neither stream stalling."""
    core = Core(fast=fast, features=settings.features)
    words = formats.quantise(10 * settings.threshold * np.exp(1j * np.arange(2 * SAMPLES) / 160))
    output_times = []

    async def drive(context: SimulatorContext) -> None:
        context.set(core.settings, settings.words()._asdict())
        context.set(core.i.valid, 1)
        context.set(core.o.ready, 1)
        clock = sent = 0
        while len(output_times) <= SAMPLES:
            context.set(core.i.payload, {"real": int(words[sent, 0]), "imag": int(words[sent, 1])})
            _, _, taken, given = await context.tick().sample(core.i.ready, core.o.valid)
            clock, sent = clock + 1, sent + taken
            if given:
                output_times.append(clock)

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(drive)
    simulator.run()
    return (output_times[-1] - output_times[0]) / SAMPLES


def main() -> None:
    print("| configuration | LUTs | multipliers | RAMs | Fmax | clocks a sample | samples/s |")
    for name, (fast, settings) in CONFIGURATIONS.items():
        routed = route(PlainCore(fast=fast, features=settings.features))
        clocks = clocks_per_sample(fast=fast, settings=settings)
        used = " | ".join(str(used) for used, _ in routed.resources.values())
        megahertz = routed.fmax_hz / 1e6
        print(f"| {name} | {used} | {megahertz:.0f} MHz | {clocks:.2f} | {megahertz / clocks:.1f} M |", flush=True)


if __name__ == "__main__":
    main()
