"""The core behind plain ports, as one Verilog file."""

from importlib.metadata import version

from amaranth import Module, signed
from amaranth.back import verilog
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import Core
from lsdq_model import formats
from lsdq_model.settings import WORD_WIDTHS

MODULE = "lsdq_core"

# The interpolator is not part of the core.
SETTING_WIDTHS = {name: width for name, width in WORD_WIDTHS._asdict().items() if name != "interpolation_log2"}

PORTS = {
    "restart": In(1),
    **{name: In(width) for name, width in SETTING_WIDTHS.items()},
    "i_real": In(signed(formats.SAMPLE.width)),
    "i_imag": In(signed(formats.SAMPLE.width)),
    "i_valid": In(1),
    "i_ready": Out(1),
    "o_real": Out(1),
    "o_imag": Out(1),
    "o_valid": Out(1),
    "o_ready": In(1),
    "folds": Out(formats.COUNTER.width),
    "overloads": Out(formats.COUNTER.width),
    "overloaded": Out(1),
}

_HEADER = """\
// {module}: the 1-bit modulo sigma-delta converter of lsdq {version}, {configuration} configuration. BSD-2-Clause.
// Written by `lsdq export`. docs/core.md in the lsdq sources describes every port.
//
// One clock, clk; rst is synchronous and active high. Set the settings, raise restart for a clock, and hold the
// settings steady from then on. A sample moves at a rising edge at which valid and ready are both high.
// i_real and i_imag are signed, with {fraction} bits after the point. o_real and o_imag are 1 for +1 and 0 for -1.

"""


class PlainCore(wiring.Component):
    """`Core` with one port for each field, since Verilog has no structs."""

    def __init__(self, *, fast: bool) -> None:
        self._core = Core(fast=fast)
        super().__init__(PORTS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        m.d.comb += [core.settings[name].eq(getattr(self, name)) for name in SETTING_WIDTHS]
        m.d.comb += [
            core.restart.eq(self.restart),
            core.i.payload.real.eq(self.i_real),
            core.i.payload.imag.eq(self.i_imag),
            core.i.valid.eq(self.i_valid),
            self.i_ready.eq(core.i.ready),
            self.o_real.eq(core.o.payload.real),
            self.o_imag.eq(core.o.payload.imag),
            self.o_valid.eq(core.o.valid),
            core.o.ready.eq(self.o_ready),
            self.folds.eq(core.folds),
            self.overloads.eq(core.overloads),
            self.overloaded.eq(core.overloaded),
        ]
        return m


def core_verilog(*, fast: bool = False) -> str:
    header = _HEADER.format(
        module=MODULE,
        version=version("lsdq"),
        configuration="fast" if fast else "small",
        fraction=formats.SAMPLE.fraction,
    )
    return header + verilog.convert(PlainCore(fast=fast), name=MODULE, emit_src=False, strip_internal_attrs=True)
