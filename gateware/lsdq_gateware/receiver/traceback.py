"""The way back through the trellis's decisions."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.link.ram import block_ram
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.trellis import decisions
from lsdq_gateware.receiver.watch import VERDICT
from lsdq_model.receiver import formats


class Traceback(wiring.Component):
    """Stores the decisions. On each verdict it follows the best survivor back through the last two blocks.

    `o` gives the marks of the older block, newest first, each with its time. A step back takes three cycles, so it is
    done well before the next verdict. Twin: `_trace_back` of :mod:`lsdq_model.receiver.decoder`.
    """

    def __init__(self, states_per_clock: int) -> None:
        super().__init__(
            {
                "i": In(decisions(states_per_clock)),
                "verdict": In(VERDICT),
                "o": Out(layouts.flow(data.StructLayout({"marks": layouts.MARKS, "time": layouts.TIME}))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        moves, when = self.i.payload.moves, self.i.payload.when
        # A row is one slot's moves, padded to a byte. Synthesis drops the padding.
        store, address, row = block_ram(m, 8, 1 << when.shape().size)
        m.d.comb += [store.addr.eq(when), store.data.eq(moves), store.en.eq(self.i.valid)]

        state, move = Signal(layouts.STATE), Signal(layouts.MOVE)
        time, steps = (
            Signal(layouts.TIME, init=len(layouts.TIME) - 1 - 2 * formats.BLOCK),
            Signal(range(2 * formats.BLOCK)),
        )
        place_bits = (len(moves) - 1).bit_length()
        place, slot = state.as_value()[:place_bits], state.as_value()[place_bits:]
        marks, verdict = self.o.payload.marks, self.verdict.payload
        m.d.comb += [address.eq(Cat(slot, time)), self.o.payload.time.eq(time), marks.move.eq(move)]
        m.d.comb += [marks.unlocked.eq(verdict.unlocked), marks.afresh.eq(verdict.afresh & steps.all())]

        with m.FSM():
            with m.State("wait"), m.If(self.verdict.valid):
                # From just before the two blocks of the last trace, to the end of the block after them.
                m.d.sync += [state.eq(verdict.best), time.eq(time + 3 * formats.BLOCK)]
                m.next = "read"
            with m.State("read"):
                m.next = "pick"
            with m.State("pick"):
                m.d.sync += move.eq(row.word_select(place, len(move)))
                m.next = "step"
            with m.State("step"):
                parity = state.parity ^ move[0]
                m.d.sync += [state.parity.eq(parity), state.position.eq(state.position + ~parity)]
                m.d.sync += [time.eq(time - 1), steps.eq(steps + 1)]
                m.d.comb += self.o.valid.eq(steps >= formats.BLOCK)
                with m.If(steps.all()):
                    m.next = "wait"
                with m.Else():
                    m.next = "read"
        return m
