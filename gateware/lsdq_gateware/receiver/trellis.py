"""The ring of survivors, which circle through one or two butterflies."""

from amaranth import Array, Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import keep, register
from lsdq_gateware.converter.layouts import shape
from lsdq_gateware.link.ram import block_ram
from lsdq_gateware.receiver import layouts
from lsdq_gateware.receiver.butterfly import FOLDER, STAGES, Butterfly
from lsdq_gateware.receiver.pipeline import delayed
from lsdq_model.formats import STEP, THRESHOLD
from lsdq_model.receiver import formats
from lsdq_model.receiver.trellis import LEVEL_TO_SUM, first_guess

# By the states in each clock. With two butterflies the pipeline's own registers hold all the survivors. With one, for
# a small and slow chip, most of them wait in RAM.
_REGISTERED_STAGES = {4: STAGES, 2: (2, 4)}


def decisions(states_per_clock: int) -> wiring.Signature:
    """How the states of one slot were reached, and their metrics. `slot` counts on through each bit's `time`."""
    return layouts.flow(
        data.StructLayout(
            {
                "moves": data.ArrayLayout(layouts.MOVE, states_per_clock),
                "metrics": data.ArrayLayout(layouts.METRIC, states_per_clock),
                "when": data.StructLayout({"slot": range(formats.STATES // states_per_clock), "time": layouts.TIME}),
            }
        )
    )


class Trellis(wiring.Component):
    """One step of all 32 states for each bit, in 32/`states_per_clock` cycles, called slots.

    A bit that is marked `fresh` meets new survivors, as the first must. The last slots' decisions come out when the
    next bit pushes them. Twin: :func:`lsdq_model.receiver.trellis.advance`.
    """

    def __init__(self, states_per_clock: int) -> None:
        self._ring = _Ring(states_per_clock)
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"bit": shape(formats.SUM), "fresh": 1}))),
                "o": Out(decisions(states_per_clock)),
                "settings": In(layouts.SETTINGS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ring, running = self._ring, Signal()
        m.submodules.ring = EnableInserter(running)(ring)

        m.d.comb += self.i.ready.eq(~running | ring.last)
        with m.If(self.i.ready):
            m.d.sync += [running.eq(self.i.valid), ring.bit.eq(self.i.payload.bit), ring.fresh.eq(self.i.payload.fresh)]
        m.d.comb += [self.o.payload.eq(ring.o.payload), self.o.valid.eq(ring.o.valid & running)]

        settings, folder = self.settings, ring.folder
        step, first_tail = (
            word[STEP.fraction - formats.LEVEL.fraction :] for word in (settings.step, settings.first_tail)
        )
        m.d.comb += [
            folder.step.eq(step),
            folder.limit.eq(settings.limit[THRESHOLD.fraction - formats.LEVEL.fraction :]),
            folder.first_tail.eq(first_tail),
            folder.kick.eq(keep(m, (step - first_tail).shift_right(LEVEL_TO_SUM), "kick")),
            folder.unsettled.eq(settings.unsettled),
        ]
        return m


class _Ring(wiring.Component):
    """The butterflies, side by side in lanes, and the survivors' way back to them. It moves on at every clock."""

    def __init__(self, states_per_clock: int) -> None:
        self._lanes, self._slots = states_per_clock // 2, formats.STATES // states_per_clock
        self._registered = _REGISTERED_STAGES[states_per_clock]
        super().__init__(
            {
                "bit": In(shape(formats.SUM)),
                "fresh": In(1),
                "folder": In(FOLDER),
                "last": Out(1),
                "o": Out(decisions(states_per_clock)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        latency, slot = len(self._registered), Signal(range(self._slots))
        m.d.sync += [slot.eq(slot + 1), self.last.eq(slot == self._slots - 2)]

        butterflies = [Butterfly(self._registered) for _ in range(self._lanes)]
        wait = self._slots - latency
        # An odd survivor comes back to its own lane and slot. An even one comes to the lane before its own, which from
        # the first lane is the last, one slot sooner. From the first slot it comes round to the last, and must be held.
        odds = [_queue(m, butterfly.o[1], wait, slot) for butterfly in butterflies]
        evens = [_queue(m, butterfly.o[0], wait, slot) for butterfly in butterflies[1:]]
        sooner = _queue(m, butterflies[0].o[0], wait - 1, slot)
        evens.append(Mux(self.last, register(m, sooner, self.last, "held"), sooner))

        for lane, butterfly in enumerate(butterflies):
            m.submodules[f"butterfly_{lane}"] = butterfly
            m.d.comb += [butterfly.bit.eq(self.bit), butterfly.folder.eq(self.folder)]
            for parity, survivor in enumerate((evens[lane], odds[lane])):
                states = range(2 * lane + parity, formats.STATES, 2 * self._lanes)
                guesses = Array(layouts.SURVIVOR.const(first_guess(state)).as_value() for state in states)
                m.d.comb += butterfly.i[parity].eq(Mux(self.fresh, guesses[slot], survivor))

        when = Signal(self.o.payload.when.shape().size, init=self._slots * len(layouts.TIME) - latency)
        moves = [move for butterfly in butterflies for move in butterfly.moves]
        metrics = [survivor.metric for butterfly in butterflies for survivor in butterfly.o]
        m.d.sync += when.eq(when + 1)
        m.d.comb += self.o.payload.eq(keep(m, Cat(moves, metrics, when), "decisions"))
        with m.If(slot == latency):
            m.d.sync += self.o.valid.eq(1)
        return m


def _queue(m: Module, survivor: data.View, cycles: int, slot: Signal) -> Value:
    """The survivor so many cycles later: through a register, or a RAM with a row for each slot."""
    word = survivor.as_value()
    if cycles <= 1:
        return delayed(m, word, cycles, "waiting")
    m.submodules += (queue := Module())
    store, address, row = block_ram(queue, len(word), 1 << len(slot))
    queue.d.comb += [store.addr.eq(slot), store.data.eq(word), store.en.eq(-1), address.eq(slot - (cycles - 1))]
    return row
