"""The CIC decimator."""

from itertools import pairwise

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import keep, register
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.pipeline import delayed, per_rail
from lsdq_model.receiver import formats
from lsdq_model.receiver.cic import FIR_FACTOR_LOG2, FIRST_COUNT, gain_shift
from lsdq_model.receiver.settings import DECIMATIONS

_DECIMATIONS_LOG2 = [decimation.bit_length() - 1 for decimation in DECIMATIONS]


class Cic(wiring.Component):
    """Lower the rate by a quarter of the decimation, with unity gain. It takes a sample in every cycle.

    The integrators wrap, and the combs undo that. The rails share the adders: each register is a short queue with one
    place for each. Twin: :class:`lsdq_model.receiver.cic.Cic`.
    """

    i: In(layouts.samples(formats.UNFOLDED))
    o: Out(layouts.samples(formats.DECIMATED))
    settings: In(layouts.SETTINGS)

    def __init__(self, rails: int) -> None:
        self._rails = rails
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stages, decimation_log2 = formats.CIC_STAGES, self.settings.decimation_log2
        sample, rail = self.i.payload, self.i.payload.rail

        # `count` runs freely, and every R-th count has its low log₂R bits set.
        count = Signal(_DECIMATIONS_LOG2[-1] - FIR_FACTOR_LOG2, init=FIRST_COUNT)
        is_due = Cat(bit | (decimation_log2 <= place + FIR_FACTOR_LOG2) for place, bit in enumerate(count)).all()
        gathered = per_rail(len(sample.status), self._rails, "gathered")(rail)
        with m.If(self.i.valid):
            m.d.sync += [
                count.eq(count + (rail == self._rails - 1)),
                gathered.eq(Mux(is_due, 0, gathered | sample.status)),
            ]
        m.d.comb += [
            self.o.payload.status.eq(delayed(m, gathered | sample.status, 2 * stages + 1, "status")),
            self.o.payload.rail.eq(delayed(m, rail, 2 * stages + 1, "rail")),
        ]

        value, valid = sample.value, self.i.valid
        for stage in range(stages):
            totals = self._queue(m, formats.CIC_WIDTH, valid, f"integrator_{stage}")
            with m.If(valid):
                m.d.sync += totals[0].eq(totals[-1] + value)
            value, valid = totals[0], delayed(m, valid, 1, f"integrated_{stage}", reset=True)

        width, scaled = formats.DECIMATED.width, Signal(signed(formats.DECIMATED.width))
        with m.Switch(decimation_log2):
            for log2 in _DECIMATIONS_LOG2:
                with m.Case(log2):
                    m.d.comb += scaled.eq(value[gain_shift(log2) :])
        value, valid = keep(m, scaled, "scaled"), delayed(m, self.i.valid & is_due, stages + 1, "due", reset=True)

        for stage in range(stages):
            earlier = self._queue(m, width, valid, f"comb_{stage}")
            with m.If(valid):
                m.d.sync += earlier[0].eq(value)
            value = register(m, (value - earlier[-1])[:width], valid, f"difference_{stage}")
            valid = delayed(m, valid, 1, f"combed_{stage}", reset=True)
        m.d.comb += [self.o.payload.value.eq(value), self.o.valid.eq(valid)]
        return m

    def _queue(self, m: Module, width: int, valid: Value, name: str) -> list[Signal]:
        """What is written to the first register is in the last when the same rail's next sample comes."""
        registers = [Signal(signed(width), name=f"{name}_{place}") for place in range(self._rails)]
        with m.If(valid):
            m.d.sync += [later.eq(sooner) for sooner, later in pairwise(registers)]
        return registers
