"""The ΛΣΔ loop, with its state in the up-chirped frame."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import layouts
from lsdq_gateware.converter.arithmetic import add_or_subtract, multiply, register, saturate
from lsdq_model import formats
from lsdq_model.fixed.loop import DECISION_SHIFT, INPUT_SHIFT, ROTATION_SHIFT


class Loop(wiring.Component):
    """q = csgn(conj(m)·(y + ū + c₀x̄)), then x̄ += y − m·q and ū += x̄. In first order ū = 0 and c₀ = 1.

    Takes y in `formats.ENVELOPE` and m in `formats.CHIRP`, and gives a bit a rail, set for +1. While `o` is valid,
    `first` and `second` hold x̄ and ū after that sample. They saturate at the ends of their formats: `overloaded`
    pulses for each sample at which any did, and `overloads` counts those. Otherwise m·q = y − Δ²ū exactly.

    A sample takes five cycles, or two with `fast`. Twin: :class:`lsdq_model.fixed.loop.Loop`.
    """

    i: In(stream.Signature(layouts.ENVELOPE))
    chirp: In(stream.Signature(layouts.CHIRP))
    o: Out(stream.Signature(layouts.BITS))
    settings: In(layouts.SETTINGS)
    overloaded: Out(1)
    overloads: Out(layouts.COUNTER)

    def __init__(self, *, fast: bool = False) -> None:
        self._fast = fast
        super().__init__()
        self.first = Signal(layouts.pair(layouts.shape(formats.FIRST_INTEGRATOR)))
        self.second = Signal(layouts.pair(layouts.shape(formats.SECOND_INTEGRATOR)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        free, load, finish, saturated = Signal(), Signal(), Signal(), Signal(reset_less=True)
        m.d.comb += [load.eq(self.i.valid & self.chirp.valid & free), self.i.ready.eq(load), self.chirp.ready.eq(load)]
        schedule = self._speculate if self._fast else self._step_by_step
        schedule(m, free=free, load=load, finish=finish, saturated=saturated)

        finished = Signal()
        m.d.sync += [
            self.o.valid.eq(finish | (self.o.valid & ~self.o.ready)),
            finished.eq(finish),
            self.overloaded.eq(finished & saturated),
        ]
        with m.If(self.overloaded):
            m.d.sync += self.overloads.eq(self.overloads + 1)
        return m

    def _step_by_step(self, m: Module, *, free: Signal, load: Signal, finish: Signal, saturated: Signal) -> None:
        """One cycle each to load, multiply, decide, update x̄ and update ū."""
        multiplying, deciding, updating_first, updating_second = busy = Signal(4, name="busy")
        m.d.sync += busy.eq(Cat(load, busy))
        m.d.comb += [free.eq(~busy.any() & (~self.o.valid | self.o.ready)), finish.eq(updating_second)]

        sums = [self._quantiser_input(rail, self.first[rail], self.second[rail]) for rail in layouts.RAILS]
        bits = register(m, self._decide(m, sums, load, multiplying), deciding, "bits")
        m.d.comb += self.o.payload.eq(bits)

        plus, minus = self._diagonals()
        diagonals = (register(m, plus, load, "plus"), register(m, minus, load, "minus"))
        first_clips, second_clips = [], []
        for rail in layouts.RAILS:
            ahead = register(m, self.first[rail] + self._input(rail), load, f"{rail}_ahead")
            first, first_clipped = saturate(_less_feedback(ahead, rail, bits, diagonals), formats.FIRST_INTEGRATOR)
            second, second_clipped = saturate(self.second[rail] + self.first[rail], formats.SECOND_INTEGRATOR)
            with m.If(updating_first):
                m.d.sync += self.first[rail].eq(first)
            with m.If(updating_second & self.settings.second_order):
                m.d.sync += self.second[rail].eq(second)
            first_clips.append(first_clipped)
            second_clips.append(second_clipped)
        with m.If(updating_first):
            m.d.sync += saturated.eq(Cat(first_clips).any())
        with m.If(updating_second & self.settings.second_order):
            m.d.sync += saturated.eq(Cat(saturated, second_clips).any())

    def _speculate(self, m: Module, *, free: Signal, load: Signal, finish: Signal, saturated: Signal) -> None:
        """While the multipliers work, update the state for all four values of q. Then choose, and load the next."""
        multiplying, decided = Signal(), Signal()
        m.d.sync += [multiplying.eq(load), decided.eq(multiplying | (decided & ~finish))]
        m.d.comb += [finish.eq(decided & ~self.o.valid), free.eq(~multiplying & ~(decided & self.o.valid))]

        # The products and the four outcomes stay in their registers, so the choice holds until the next sample comes.
        bits = Signal(layouts.BITS.size)
        diagonals = self._diagonals()
        sums, clips = [], []
        for rail in layouts.RAILS:
            outcomes = [self._outcome(m, rail, q, diagonals, load, multiplying) for q in range(1 << len(bits))]
            first, second, clipped, total = (Array(choices)[bits] for choices in zip(*outcomes, strict=True))
            with m.If(finish):
                m.d.sync += [self.first[rail].eq(first), self.second[rail].eq(second)]
            sums.append(Value.cast(total))
            clips.append(clipped)
        m.d.comb += bits.eq(self._decide(m, sums, load, multiplying))
        m.d.comb += self.o.payload.eq(register(m, bits, finish, "chosen_bits"))
        m.d.sync += saturated.eq(Cat(clips).any())

    def _outcome(
        self, m: Module, rail: str, q: int, diagonals: tuple[Value, Value], load: Value, multiplying: Value
    ) -> tuple[Value, Value, Value, Value]:
        """If the bits are `q`: one rail's x̄ and ū, whether they saturated, and the next sample's quantiser input."""
        name = f"{rail}_if_{q}"
        error = register(m, _less_feedback(self._input(rail), rail, Const(q, 2), diagonals), load, f"{name}_error")
        next_first, first_clipped = saturate(self.first[rail] + error, formats.FIRST_INTEGRATOR)
        next_second = self.second[rail] + next_first
        first = Signal(next_first.shape(), name=f"{name}_first")
        exact_second = Signal(next_second.shape(), name=f"{name}_second")
        with m.If(multiplying):
            m.d.sync += first.eq(next_first)
            with m.If(self.settings.second_order):
                m.d.sync += exact_second.eq(next_second)
        second, second_clipped = saturate(exact_second, formats.SECOND_INTEGRATOR)
        clipped = register(m, first_clipped, multiplying, f"{name}_clipped") | second_clipped
        return first, second, clipped, self._quantiser_input(rail, first, second)

    def _input(self, rail: str) -> Value:
        return self.i.payload[rail].shift_left(INPUT_SHIFT)

    def _diagonals(self) -> tuple[Value, Value]:
        cosine, sine = layouts.rails(self.chirp.payload)
        return cosine + sine, cosine - sine

    def _quantiser_input(self, rail: str, first: Value, second: Value) -> Value:
        """y + ū + c₀x̄, cut to `formats.DECISION`."""
        weighted = Mux(self.settings.half_weight & self.settings.second_order, first >> 1, first)
        total = self.i.payload[rail] + (second + weighted).shift_right(INPUT_SHIFT)
        return total[DECISION_SHIFT - INPUT_SHIFT :][: formats.DECISION.width].as_signed()

    def _decide(self, m: Module, sums: list[Value], load: Value, run: Value) -> Value:
        """The bits of csgn(conj(m)·sums), from the cycle after `run`."""
        real, imag = sums
        cosine, sine = (rail[ROTATION_SHIFT:].as_signed() for rail in layouts.rails(self.chirp.payload))

        def product(left: Value, right: Value, name: str) -> Signal:
            return multiply(m, left, right, load=load, run=run, name=name)

        rotated_real = product(real, cosine, "real_cosine") + product(imag, sine, "imag_sine")
        rotated_imag = product(imag, cosine, "imag_cosine") - product(real, sine, "real_sine")
        return ~Cat(rotated_real[-1], rotated_imag[-1])


def _less_feedback(value: Value, rail: str, bits: Value, diagonals: tuple[Value, Value]) -> Value:
    """value − m·q on one rail, where `diagonals` are cos + sin and cos − sin."""
    # m·(1 + j) = minus + j·plus, and each other value of q turns that by a quarter.
    plus, minus = diagonals
    alike = bits[0] == bits[1]
    if rail == "real":
        return add_or_subtract(value, Mux(alike, minus, plus), bits[0])
    return add_or_subtract(value, Mux(alike, plus, minus), bits[1])
