"""The converter's bitstream, the same on every board and in the virtual one."""

from amaranth import Module, Value
from amaranth.lib import wiring

from lsdq_gateware.converter import Datapath
from lsdq_gateware.link.register_file import RegisterFile
from lsdq_gateware.link.shell import Shell
from lsdq_gateware.pins.header import Header
from lsdq_model.features import NO_FEATURES, Feature


class Top(Shell):
    """The converter behind the link, and with the pins among its `features`, on them too.

    By default the link takes 20 of an iCE40's block RAMs, and covers 16 ms of output at 3 Mbaud. Any `datapath` with
    `Datapath`'s ports may be given.
    """

    def __init__(
        self,
        *,
        clock_hz: float,
        baud: int,
        board: str,
        features: Feature = NO_FEATURES,
        input_depth: int = 512,
        output_depth: int = 6144,
        datapath: wiring.Component | None = None,
    ) -> None:
        super().__init__(clock_hz, baud, board, features, input_depth=input_depth, output_depth=output_depth)
        self._datapath = Datapath(features=features) if datapath is None else datapath
        self._header = Header(output_depth) if Feature.PINS in features else None

    def _connect(self, m: Module, registers: RegisterFile) -> Value:
        m.submodules.datapath = datapath = self._datapath
        m.d.comb += [
            datapath.settings.eq(registers.settings_for(datapath.settings)),
            registers.counters.folds.eq(datapath.folds),
            registers.counters.overloads.eq(datapath.overloads),
        ]
        samples, bits, header = self._samples, self._bits, self._header
        if header is None:
            wiring.connect(m, samples.o, datapath.i)
            wiring.connect(m, datapath.o, bits.i)
            m.d.comb += datapath.restart.eq(registers.stopped)
            return datapath.overloaded

        m.submodules.header = header
        wiring.connect(m, samples.o, header.samples)
        wiring.connect(m, header.to_converter, datapath.i)
        wiring.connect(m, datapath.o, header.from_converter)
        wiring.connect(m, header.bits, bits.i)
        m.d.comb += [
            header.settings.eq(registers.settings_for(header.settings)),
            header.interpolation_log2.eq(registers.settings.interpolation_log2),
            header.stopped.eq(registers.stopped),
            header.received.eq(samples.received),
            header.freed.eq(bits.freed),
            header.inputs.eq(self.pins_in),
            self.pins_out.eq(header.outputs),
            self.pins_driven.eq(header.driven),
            datapath.restart.eq(header.restart),
            datapath.differenced.eq(registers.settings.play),
            *(registers.counters[name].eq(header.counters[name]) for name in header.counters.shape().members),
        ]
        return datapath.overloaded | header.lost
