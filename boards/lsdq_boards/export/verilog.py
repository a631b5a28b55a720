"""The core behind plain ports, as one Verilog file."""

from importlib.metadata import version

from amaranth import Module, signed
from amaranth.back import verilog
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import Core
from lsdq_model import formats
from lsdq_model.features import NO_FEATURES, Feature
from lsdq_model.settings import WORD_FEATURES, WORD_WIDTHS

MODULE = "lsdq_core"

_STREAM_PORTS = {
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
// Written by `lsdq export`. docs/tasks/core.md in the lsdq sources describes every port.
//
// One clock, clk; rst is synchronous and active high. Set the settings, raise restart for a clock, and hold the
// settings steady from then on. A sample moves at a rising edge at which valid and ready are both high.
// i_real and i_imag are signed, with {fraction} bits after the point. o_real and o_imag are 1 for +1 and 0 for -1.

"""


def setting_widths(features: Feature) -> dict[str, int]:
    """The setting ports of a core with `features`. The interpolator is not part of the core."""
    return {
        name: width
        for name, width in WORD_WIDTHS._asdict().items()
        if name != "interpolation_log2" and WORD_FEATURES[name] in features
    }


def ports(features: Feature) -> dict[str, wiring.Member]:
    return {"restart": In(1), **{name: In(width) for name, width in setting_widths(features).items()}, **_STREAM_PORTS}


class PlainCore(wiring.Component):
    """`Core` with one port for each field, since Verilog has no structs."""

    def __init__(self, *, fast: bool, features: Feature = NO_FEATURES) -> None:
        self._core = Core(fast=fast, features=features)
        self._settings = setting_widths(features)
        super().__init__(ports(features))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        m.d.comb += [core.settings[name].eq(getattr(self, name)) for name in self._settings]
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


def core_verilog(*, fast: bool = False, features: Feature = NO_FEATURES) -> str:
    header = _HEADER.format(
        module=MODULE,
        version=version("lsdq"),
        configuration="fast" if fast else "small",
        fraction=formats.SAMPLE.fraction,
    )
    core = PlainCore(fast=fast, features=features)
    return header + verilog.convert(core, name=MODULE, emit_src=False, strip_internal_attrs=True)
