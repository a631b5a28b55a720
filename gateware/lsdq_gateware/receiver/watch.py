"""The best state at the end of each block, and what its metric says about the lock."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import keep
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.butterfly import precedes
from lsdq_gateware.receiver.pipeline import delayed
from lsdq_gateware.receiver.trellis import decisions
from lsdq_model.receiver import formats
from lsdq_model.receiver.decoder import ALLOWANCE, LOST_DOUBT, UNLOCKED_DOUBT

VERDICT = layouts.flow(data.StructLayout({"best": layouts.STATE, "unlocked": 1, "afresh": 1}))

_Candidate = tuple[Value, Value]  # a metric and its state


class Watch(wiring.Component):
    """Gives a verdict a few cycles after each block: where to trace back from, and the marks for the block before it.

    `lost` asks for a fresh trellis at the start of the next block.
    Twin: `_decode` of :mod:`lsdq_model.receiver.decoder`.
    """

    def __init__(self, states_per_clock: int) -> None:
        super().__init__({"i": In(decisions(states_per_clock)), "o": Out(VERDICT), "lost": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        found, metric = self._find_best(m)

        lost = Signal(3)  # a bit for each of the last blocks
        before, doubt = Signal(layouts.METRIC), Signal(range(LOST_DOUBT + (1 << len(metric))))
        cost = keep(m, (metric - before)[: len(metric)], "cost")
        raised = keep(m, doubt + cost - ALLOWANCE, "raised")
        summed, judged = delayed(m, found, 2, "found", reset=True), Signal()
        m.d.sync += [judged.eq(summed), self.o.valid.eq(judged)]
        with m.If(summed):
            # The block between the verdict and the fresh start is not held against the new trellis.
            m.d.sync += doubt.eq(Mux(lost[0], UNLOCKED_DOUBT, Mux(raised < 0, 0, raised)))
            m.d.sync += before.eq(Mux(lost[0], 0, metric))
        with m.If(judged):
            m.d.sync += [
                self.o.payload.unlocked.eq(doubt >= UNLOCKED_DOUBT),
                self.o.payload.afresh.eq(lost[2]),
                lost.eq(Cat(doubt >= LOST_DOUBT, lost)),
            ]
        m.d.comb += self.lost.eq(lost[0])
        return m

    def _find_best(self, m: Module) -> tuple[Value, Value]:
        """A knock-out among the states of each slot, and then among the slots. Gives a pulse and the best metric."""
        when, metrics = self.i.payload.when, self.i.payload.metrics
        rounds = (len(metrics) - 1).bit_length()
        candidates = [(metric, Cat(Const(place, rounds), when.slot)) for place, metric in enumerate(metrics)]
        for _ in range(rounds):
            candidates = [_better(m, *pair) for pair in zip(candidates[::2], candidates[1::2], strict=True)]
        ((metric, state),) = candidates

        ends_block = self.i.valid & (when.time % formats.BLOCK == formats.BLOCK - 1)
        valid = delayed(m, ends_block, rounds, "ends_block", reset=True)
        slot, best, found = state[rounds:], Signal(layouts.METRIC), Signal()
        with m.If(valid & ((slot == 0) | precedes(metric, best))):
            m.d.sync += [best.eq(metric), self.o.payload.best.eq(state)]
        m.d.sync += found.eq(valid & slot.all())
        return found, best


def _better(m: Module, first: _Candidate, second: _Candidate) -> _Candidate:
    swap = precedes(second[0], first[0])
    return keep(m, Mux(swap, second[0], first[0]), "winner"), keep(m, Mux(swap, second[1], first[1]), "winner_state")
