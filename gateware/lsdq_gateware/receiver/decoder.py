"""The fold decoder's parts joined up."""

from amaranth import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import keep
from lsdq_gateware.link.ram import block_ram
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.pipeline import delayed
from lsdq_gateware.receiver.traceback import Traceback
from lsdq_gateware.receiver.trellis import Trellis
from lsdq_gateware.receiver.watch import Watch
from lsdq_model.receiver import formats
from lsdq_model.receiver.decoder import BIT_TO_SUM


class FoldDecoder(wiring.Component):
    """Finds the folds of one rail by the Viterbi algorithm, in 32/`states_per_clock` cycles a bit.

    Two cycles after it takes a bit in `formats.BIT`, it gives the one from `formats.DECODER_DELAY` bits before, with
    its marks. Twin: :class:`lsdq_model.receiver.decoder.FoldDecoder`.
    """

    i: In(stream.Signature(layouts.BIT))
    o: Out(layouts.flow(layouts.MARKED))
    settings: In(layouts.SETTINGS)

    def __init__(self, states_per_clock: int = 4) -> None:
        self._states_per_clock = states_per_clock
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.trellis = trellis = Trellis(self._states_per_clock)
        m.submodules.watch = watch = Watch(self._states_per_clock)
        m.submodules.traceback = traceback = Traceback(self._states_per_clock)
        wiring.connect(m, trellis.o, watch.i, traceback.i)
        wiring.connect(m, watch.o, traceback.verdict)

        time, started, filled = Signal(layouts.TIME), Signal(), Signal()
        take = self.i.valid & self.i.ready
        with m.If(take):
            m.d.sync += [time.eq(time + 1), started.eq(1), filled.eq(filled | (time == formats.DECODER_DELAY - 1))]
        m.d.comb += [
            trellis.settings.eq(self.settings),
            trellis.i.payload.bit.eq(self.i.payload.shift_right(BIT_TO_SUM)),
            trellis.i.payload.fresh.eq(~started | (watch.lost & (time % formats.BLOCK == 0))),
            trellis.i.valid.eq(self.i.valid),
            self.i.ready.eq(trellis.i.ready),
        ]

        def recalled(value: Value, its_time: Value, valid: Value, name: str) -> Value:
            """Stores `value` by its time, and gives the one that is due."""
            m.submodules[name] = memory = Module()
            store, address, row = block_ram(memory, (len(value) + 7) // 8 * 8, len(layouts.TIME))
            m.d.comb += [store.addr.eq(its_time), store.data.eq(value), store.en.eq(valid.replicate(len(store.en)))]
            m.d.comb += address.eq(time - formats.DECODER_DELAY)
            return keep(m, row[: len(value)], f"due_{name}")

        traced = traceback.o.payload
        m.d.comb += [
            self.o.payload.bit.eq(recalled(self.i.payload, time, self.i.valid, "bits")),
            self.o.payload.marks.eq(recalled(traced.marks.as_value(), traced.time, traceback.o.valid, "marks")),
            self.o.valid.eq(delayed(m, take & filled, 2, "due", reset=True)),
        ]
        return m
