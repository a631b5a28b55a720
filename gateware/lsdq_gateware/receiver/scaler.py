"""The last stage: the DC blocker, and the full scale."""

from amaranth import Cat, Const, Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import register, round_half_up, saturate
from lsdq_gateware.converter.layouts import COUNTER
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.pipeline import delayed, per_rail
from lsdq_model.receiver import formats
from lsdq_model.receiver.scaler import DC_SHIFT


class Scaler(wiring.Component):
    """From `formats.FILTERED` to a word of PCM with all its rails. It saturates, and `clips` counts that.

    Samples must come at least five cycles apart. Twin: :class:`lsdq_model.receiver.scaler.Scaler`.
    """

    def __init__(self, rails: int) -> None:
        self._rails = rails
        super().__init__(
            {
                "i": In(layouts.samples(formats.FILTERED)),
                "o": Out(layouts.flow(layouts.pcm(rails))),
                "settings": In(layouts.SETTINGS),
                "clips": Out(COUNTER),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample, word = self.i.payload, self.o.payload
        steps = [self.i.valid]
        for step in range(4):
            steps.append(delayed(m, steps[-1], 1, f"step_{step}", reset=True))
        rail, status = register(m, sample.rail, steps[0], "rail"), register(m, sample.status, steps[0], "status")

        totals = per_rail(signed(formats.FILTERED.width + DC_SHIFT), self._rails, "total")
        blocked = register(m, sample.value - totals(sample.rail).shift_right(DC_SHIFT), steps[0], "blocked")
        with m.If(steps[1] & self.settings.dc_block):
            m.d.sync += totals(rail).eq(totals(rail) + blocked)

        halves = register(m, blocked.shift_left(1) >> self.settings.scale_log2, steps[1], "halves")
        rounded = register(m, round_half_up(halves, 1), steps[2], "rounded")
        value, clipped = saturate(rounded, Const(formats.WORD.highest))
        with m.If(steps[3]):
            m.d.sync += word.status.eq(Mux(rail, word.status, 0) | Cat(status, clipped))
            # Each rail pushes the one before it down.
            m.d.sync += word.words.eq(Cat(word.words.as_value()[formats.WORD.width :], value))
        with m.If(steps[4] & register(m, clipped, steps[3], "clipped")):
            m.d.sync += self.clips.eq(self.clips + 1)
        m.d.comb += self.o.valid.eq(steps[4] & (rail == self._rails - 1))
        return m
