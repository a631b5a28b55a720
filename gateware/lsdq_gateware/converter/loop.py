"""The ΛΣΔ loop, with its state in the up-chirped frame."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import layouts
from lsdq_gateware.converter.arithmetic import add_or_subtract, multiply, register, saturate
from lsdq_model import formats
from lsdq_model.fixed.loop import CALMING_SAMPLES, DECISION_SHIFT, INPUT_SHIFT, ROTATION_SHIFT


class Loop(wiring.Component):
    """q = csgn(conj(m)·(y + ū + c₀x̄)), then x̄ += y − m·q and ū += x̄. In first order ū = 0 and c₀ = 1.

    Takes y in `formats.ENVELOPE` and m in `formats.CHIRP`, and gives a bit a rail, set for +1. While `o` is valid,
    `first` and `second` hold x̄ and ū after that sample, and m·q = y − Δ²ū exactly unless they saturated.

    They saturate at the ends of their formats, or with weight 1 of the tight ones. `overloaded` pulses for each sample
    at which any did, `overloads` counts those, and weight ½ then gives way to weight 1 for `CALMING_SAMPLES`.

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

        # A sample's life. The schedule says when it is `_free` and when to `_finish`, and then whether `_saturating`.
        self._free, self._load = Signal(name="free"), Signal(name="load")
        self._multiplying = Signal(name="multiplying")
        self._finish, self._saturating = Signal(name="finish"), Signal(name="saturating")
        # Whether weight ½ is in force; and the same, kept from the time that the latest sample was multiplied.
        self._half_weight = Signal(name="half_weight")
        self._had_half_weight = Signal(name="had_half_weight", reset_less=True)
        self._first_highest = Mux(
            self._half_weight, formats.FIRST_INTEGRATOR.highest, formats.TIGHT_FIRST_INTEGRATOR.highest
        )
        self._second_highest = Mux(
            self._had_half_weight, formats.SECOND_INTEGRATOR.highest, formats.TIGHT_SECOND_INTEGRATOR.highest
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self._load.eq(self.i.valid & self.chirp.valid & self._free)
        m.d.comb += [self.i.ready.eq(self._load), self.chirp.ready.eq(self._load)]
        m.d.sync += [self._multiplying.eq(self._load), self.o.valid.eq(self._finish | (self.o.valid & ~self.o.ready))]
        if self._fast:
            self._speculate(m)
        else:
            self._step_by_step(m)
        self._handle_overloads(m)
        return m

    def _handle_overloads(self, m: Module) -> None:
        saturated = Signal()
        m.d.sync += [saturated.eq(self._finish & self._saturating), self.overloaded.eq(saturated)]
        with m.If(self.overloaded):
            m.d.sync += self.overloads.eq(self.overloads + 1)

        calming, calm_samples = Signal(), Signal(range(CALMING_SAMPLES), reset_less=True)
        with m.If(self._finish):
            m.d.sync += calming.eq(self._saturating | (calming & (calm_samples != CALMING_SAMPLES - 1)))
        with m.If(saturated):
            m.d.sync += calm_samples.eq(0)
        with m.Elif(self._finish & calming):
            m.d.sync += calm_samples.eq(calm_samples + 1)
        m.d.comb += self._half_weight.eq(self.settings.half_weight & self.settings.second_order & ~calming)
        with m.If(self._multiplying):
            m.d.sync += self._had_half_weight.eq(self._half_weight)

    def _step_by_step(self, m: Module) -> None:
        """One cycle each to load, multiply, decide, update x̄ and update ū."""
        deciding, updating_first = Signal(), Signal()
        m.d.sync += [deciding.eq(self._multiplying), updating_first.eq(deciding), self._finish.eq(updating_first)]
        busy = self._multiplying | deciding | updating_first | self._finish
        m.d.comb += self._free.eq(~busy & (~self.o.valid | self.o.ready))

        sums = [self._quantiser_input(rail, self.first[rail], self.second[rail]) for rail in layouts.RAILS]
        bits = register(m, self._decide(m, sums), deciding, "bits")
        m.d.comb += self.o.payload.eq(bits)

        plus, minus = self._diagonals()
        diagonals = (register(m, plus, self._load, "plus"), register(m, minus, self._load, "minus"))
        first_clips, second_clips = [], []
        for rail in layouts.RAILS:
            ahead = register(m, self.first[rail] + self._input(rail), self._load, f"{rail}_ahead")
            first, first_clipped = saturate(_less_feedback(ahead, rail, bits, diagonals), self._first_highest)
            second, second_clipped = saturate(self.second[rail] + self.first[rail], self._second_highest)
            with m.If(updating_first):
                m.d.sync += self.first[rail].eq(first)
            with m.If(self._finish & self.settings.second_order):
                m.d.sync += self.second[rail].eq(second)
            first_clips.append(first_clipped)
            second_clips.append(second_clipped)
        first_saturated = register(m, Cat(first_clips).any(), updating_first, "first_saturated")
        m.d.comb += self._saturating.eq(first_saturated | (self.settings.second_order & Cat(second_clips).any()))

    def _speculate(self, m: Module) -> None:
        """While the multipliers work, update the state for all four values of q. Then choose, and load the next."""
        decided = Signal()
        m.d.sync += decided.eq(self._multiplying | (decided & ~self._finish))
        m.d.comb += self._finish.eq(decided & ~self.o.valid)
        m.d.comb += self._free.eq(~self._multiplying & ~(decided & self.o.valid))

        # The products and the four outcomes stay in their registers, so the choice holds until the next sample comes.
        bits = Signal(layouts.BITS.size)
        diagonals = self._diagonals()
        sums, clips = [], []
        for rail in layouts.RAILS:
            outcomes = [self._outcome(m, rail, q, diagonals) for q in range(1 << len(bits))]
            first, second, clipped, total = (Array(choices)[bits] for choices in zip(*outcomes, strict=True))
            with m.If(self._finish):
                m.d.sync += [self.first[rail].eq(first), self.second[rail].eq(second)]
            sums.append(Value.cast(total))
            clips.append(clipped)
        m.d.comb += bits.eq(self._decide(m, sums))
        m.d.comb += self.o.payload.eq(register(m, bits, self._finish, "chosen_bits"))
        m.d.comb += self._saturating.eq(Cat(clips).any())

    def _outcome(
        self, m: Module, rail: str, q: int, diagonals: tuple[Value, Value]
    ) -> tuple[Value, Value, Value, Value]:
        """If the bits are `q`: one rail's x̄ and ū, whether they saturated, and the next sample's quantiser input."""
        name = f"{rail}_if_{q}"
        error = register(
            m, _less_feedback(self._input(rail), rail, Const(q, 2), diagonals), self._load, f"{name}_error"
        )
        exact_first, highest = self.first[rail] + error, self._first_highest
        next_first, first_clipped = saturate(exact_first, highest)
        # ū + next_first, without waiting to learn whether x̄ saturated.
        at_the_ends = Mux(
            exact_first[-1], self.second[rail] + ~Cat(highest, 0).as_signed(), self.second[rail] + highest
        )
        next_second = Mux(first_clipped, at_the_ends, self.second[rail] + exact_first)
        first = Signal(next_first.shape(), name=f"{name}_first")
        exact_second = Signal(signed(formats.SECOND_INTEGRATOR.width + 1), name=f"{name}_second")
        with m.If(self._multiplying):
            m.d.sync += first.eq(next_first)
            with m.If(self.settings.second_order):
                m.d.sync += exact_second.eq(next_second)
        second, second_clipped = saturate(exact_second, self._second_highest)
        clipped = register(m, first_clipped, self._multiplying, f"{name}_clipped") | second_clipped
        return first, second, clipped, self._quantiser_input(rail, first, second)

    def _input(self, rail: str) -> Value:
        return self.i.payload[rail].shift_left(INPUT_SHIFT)

    def _diagonals(self) -> tuple[Value, Value]:
        cosine, sine = layouts.rails(self.chirp.payload)
        return cosine + sine, cosine - sine

    def _quantiser_input(self, rail: str, first: Value, second: Value) -> Value:
        """y + ū + c₀x̄, cut to `formats.DECISION`."""
        weighted = Mux(self._had_half_weight, first >> 1, first)
        # Leaving the low bits out of the first sum makes two carry chains, which beat one three-input adder.
        partial = Cat(weighted[:INPUT_SHIFT], weighted.shift_right(INPUT_SHIFT) + self.i.payload[rail]).as_signed()
        return (partial + second)[DECISION_SHIFT:][: formats.DECISION.width].as_signed()

    def _decide(self, m: Module, sums: list[Value]) -> Value:
        """The bits of csgn(conj(m)·sums), from two cycles after the load."""
        real, imag = sums
        cosine, sine = (rail[ROTATION_SHIFT:].as_signed() for rail in layouts.rails(self.chirp.payload))

        def product(left: Value, right: Value, name: str) -> Signal:
            return multiply(m, left, right, load=self._load, run=self._multiplying, name=name)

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
