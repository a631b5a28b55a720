"""The residue: what the folder took away, put back."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import keep, wire
from lsdq_gateware.converter.layouts import COUNTER, shape
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.pipeline import WIDE_PRODUCT_STAGES, delayed, per_rail, wide_product
from lsdq_model.formats import RESIDUE, UNSETTLED
from lsdq_model.receiver import formats
from lsdq_model.receiver.residue import FINE_BITS, HALF_LEVEL, OVERLOAD_RUN, RUNG_LIMIT
from lsdq_model.receiver.settings import Folds


class Residue(wiring.Component):
    """``o = bit + rung − tail`` in `formats.UNFOLDED`, with a status, for each rail in turn.

    A fold adds ±`settings.step` to the rung and to the tail, which then shrinks by `settings.unsettled` at each bit.
    For given folds that product is made within a cycle. For blind ones it is pipelined, so a rail's bits must come at
    least six cycles apart. Twin: :class:`lsdq_model.receiver.residue.Residue`.
    """

    i: In(layouts.flow(data.StructLayout({"marked": layouts.MARKED, "rail": 1})))
    o: Out(layouts.samples(formats.UNFOLDED))
    settings: In(layouts.SETTINGS)
    folds: Out(COUNTER)
    unlocks: Out(COUNTER)
    overloads: Out(COUNTER)

    def __init__(self, folds: Folds, rails: int) -> None:
        self._source, self._rails = folds, rails
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        latency = {"none": 0, "given": 3, "blind": 3 + WIDE_PRODUCT_STAGES}[self._source]
        # What goes with the sample, by the cycles since it came in.
        valid, rail = [self.i.valid], [self.i.payload.rail]
        for cycle in range(latency + 1):
            valid.append(delayed(m, valid[-1], 1, f"valid_{cycle}", reset=True))
            rail.append(delayed(m, rail[-1], 1, f"rail_{cycle}"))

        total = self._unfold(m, valid, rail) if latency else self.i.payload.marked.bit
        remainder = per_rail(FINE_BITS, self._rails, "remainder")(rail[latency])
        fine = wire(m, total + remainder, "fine")
        with m.If(valid[latency]):
            m.d.sync += [self.o.payload.value.eq(fine.shift_right(FINE_BITS)), remainder.eq(fine)]
        m.d.comb += [
            self.o.payload.status.eq(delayed(m, self._status(m), latency, "status")),
            self.o.payload.rail.eq(rail[-1]),
            self.o.valid.eq(valid[-1]),
        ]
        return m

    def _unfold(self, m: Module, valid: list[Value], rail: list[Value]) -> Value:
        """The bit plus the residue. Cycle 1 moves the rung, and from cycle 2 until `done` the tail shrinks."""
        marked, step, rails = self.i.payload.marked, self.settings.step, self._rails
        folds = keep(m, marked.marks.move[0] & self.settings.fold, "moved")
        falls, afresh = keep(m, marked.marks.move[1], "falls"), keep(m, marked.marks.afresh, "afresh")
        jump = keep(m, Mux(marked.marks.move[1], -step, step), "jump")
        with m.If(valid[1] & folds):
            m.d.sync += self.folds.eq(self.folds + 1)

        rungs = per_rail(shape(RESIDUE), rails, "rung")
        rung = rungs(rail[1])
        top = wire(m, rung.shift_right(RUNG_LIMIT.bit_length() - 1), "top")  # −2 below the limits, and 1 above
        jumps = wire(m, folds & (top != Mux(falls, -2, 1)), "jumps")
        with m.If(valid[1] & afresh):
            m.d.sync += rung.eq(0)
        with m.Elif(valid[1] & jumps):
            m.d.sync += rung.eq(rung + jump)

        tails, done = per_rail(shape(RESIDUE), rails, "tail"), len(valid) - 3
        grown = (tails(rail[2]) + keep(m, Mux(jumps, jump, 0), "jumped"))[: RESIDUE.width].as_signed()
        shrunk = wide_product(m, grown, self.settings.unsettled, "shrunk", pipelined=self._source == "blind")
        with m.If(valid[done]):
            m.d.sync += tails(rail[done]).eq(shrunk.shift_right(UNSETTLED.fraction))
        # A rail's rung stays as it is while its product is under way.
        raised = keep(m, delayed(m, marked.bit, done, "bit") + rungs(rail[done]), "raised")
        return raised - tails(rail[done + 1])

    def _status(self, m: Module) -> Value:
        """The flags, one cycle after the bit. `run` counts the earlier bits that were on the same side."""
        marked, rail = self.i.payload.marked, self.i.payload.rail
        unlocked = marked.marks.unlocked & self.settings.fold if self._source == "blind" else Const(0)
        halves = marked.bit.shift_right(HALF_LEVEL.bit_length() - 1)
        side = wire(m, Cat(halves >= 1, halves < -1), "side")
        was_unlocked = per_rail(1, self._rails, "was_unlocked")(rail)
        last_side = per_rail(2, self._rails, "last_side")(rail)
        run = per_rail(range(OVERLOAD_RUN), self._rails, "run")(rail)
        goes_on = wire(m, side.any() & (side == last_side), "goes_on")
        overloaded = goes_on & (run >= OVERLOAD_RUN - 2)
        with m.If(self.i.valid):
            m.d.sync += [run.eq(Mux(goes_on, run + ~run.all(), 0)), last_side.eq(side), was_unlocked.eq(unlocked)]
        for name, event in (("unlocks", unlocked & ~was_unlocked), ("overloads", overloaded)):
            counter = getattr(self, name)
            with m.If(delayed(m, self.i.valid & event, 1, f"{name}_event", reset=True)):
                m.d.sync += counter.eq(counter + 1)
        return keep(m, Cat(unlocked, overloaded), "status")
