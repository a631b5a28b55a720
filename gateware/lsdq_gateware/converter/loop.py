"""The ΛΣΔ loop, with its state in the up-chirped frame."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter import layouts
from lsdq_gateware.converter.arithmetic import add_or_subtract, multiply, register
from lsdq_model import formats
from lsdq_model.fixed.loop import DECISION_SHIFT, INPUT_SHIFT, ROTATION_SHIFT


class Loop(wiring.Component):
    """q = csgn(conj(m)·(y + ū + c₀x̄)), then x̄ += y − m·q and ū += x̄. In first order ū = 0 and c₀ = 1.

    Takes y in `formats.ENVELOPE` and m in `formats.CHIRP`, and gives a bit a rail, set for +1. x̄ (`first`) and ū
    (`second`) saturate at the ends of their formats; `overloaded` pulses once for each sample at which any did, and
    `overloads` counts those. Otherwise m·q = y − Δ²ū exactly.

    A sample takes five cycles: load, multiply, decide, update x̄, update ū. With `fast` it takes three, because the
    updates for all four values of q are made while q is being decided. Twin: :class:`lsdq_model.fixed.loop.Loop`.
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
        # One bit for each cycle after the load.
        busy = Signal(2 if self._fast else 4)
        load = Signal()
        m.d.comb += load.eq(self.i.valid & self.chirp.valid & ~busy.any() & (~self.o.valid | self.o.ready))
        m.d.comb += [self.i.ready.eq(load), self.chirp.ready.eq(load)]
        m.d.sync += busy.eq(Cat(load, busy))
        with m.If(busy[-1]):
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        inputs = [rail.shift_left(INPUT_SHIFT) for rail in layouts.rails(self.i.payload)]
        bits = self._decide(m, inputs, load, busy)
        m.d.comb += self.o.payload.eq(bits)

        cosine, sine = layouts.rails(self.chirp.payload)
        diagonals = (register(m, cosine + sine, load, "plus"), register(m, cosine - sine, load, "minus"))
        clipped = []
        for rail, value in zip(layouts.RAILS, inputs, strict=True):
            ahead = register(m, self.first[rail] + value, load, f"{rail}_ahead")
            if self._fast:
                outcomes = [
                    self._update(m, rail, ahead, diagonals, Const(q, 2), busy, f"{rail}_if_{q}") for q in range(4)
                ]
                first, second, saturated = (Array(choices)[bits] for choices in zip(*outcomes, strict=True))
            else:
                first, second, saturated = self._update(m, rail, ahead, diagonals, bits, busy[2:], rail)
            m.d.comb += [self.first[rail].eq(first), self.second[rail].eq(second)]
            clipped.append(saturated)

        updated = Signal()
        m.d.sync += [updated.eq(busy[-1]), self.overloaded.eq(updated & Cat(clipped).any())]
        with m.If(self.overloaded):
            m.d.sync += self.overloads.eq(self.overloads + 1)
        return m

    def _decide(self, m: Module, inputs: list[Value], load: Value, busy: Value) -> Signal:
        """q, two cycles after the load."""
        half_weight = self.settings.half_weight & self.settings.second_order
        real, imag = (
            (value + second + Mux(half_weight, first >> 1, first))[DECISION_SHIFT:][
                : formats.DECISION.width
            ].as_signed()
            for value, first, second in zip(inputs, layouts.rails(self.first), layouts.rails(self.second), strict=True)
        )
        cosine, sine = (rail[ROTATION_SHIFT:].as_signed() for rail in layouts.rails(self.chirp.payload))

        def product(left: Value, right: Value, name: str) -> Signal:
            return multiply(m, left, right, load=load, run=busy[0], name=name)

        high_real = product(real, cosine, "real_cosine") + product(imag, sine, "imag_sine") >= 0
        high_imag = product(imag, cosine, "imag_cosine") >= product(real, sine, "real_sine")
        return register(m, Cat(high_real, high_imag), busy[1], "bits")

    def _update(
        self, m: Module, rail: str, ahead: Value, diagonals: tuple[Value, Value], bits: Value, steps: Value, name: str
    ) -> tuple[Signal, Signal, Signal]:
        """Registers for one rail's x̄ and ū after `bits`, and for whether they saturated; two `steps` fill them."""
        # m·(1 + j) = minus + j·plus, and each other value of q turns that by a quarter.
        plus, minus = diagonals
        alike = bits[0] == bits[1]
        if rail == "real":
            exact_first = add_or_subtract(ahead, Mux(alike, minus, plus), bits[0])
        else:
            exact_first = add_or_subtract(ahead, Mux(alike, plus, minus), bits[1])

        first = Signal(layouts.shape(formats.FIRST_INTEGRATOR), name=f"{name}_first")
        second = Signal(layouts.shape(formats.SECOND_INTEGRATOR), name=f"{name}_second")
        saturated = Signal(name=f"{name}_saturated", reset_less=True)
        with m.If(steps[0]):
            clipped = _store_saturated(m, first, exact_first)
            m.d.sync += saturated.eq(clipped)
        with m.If(steps[1] & self.settings.second_order):
            clipped = _store_saturated(m, second, self.second[rail] + first)
            m.d.sync += saturated.eq(saturated | clipped)
        return first, second, saturated


def _store_saturated(m: Module, target: Signal, value: Value) -> Value:
    """Store the nearest value that `target` can hold, and return whether that is another one."""
    top = value[len(target) - 1 :]
    clipped = top.any() & ~top.all()
    highest = (1 << (len(target) - 1)) - 1
    m.d.sync += target.eq(Mux(clipped, Mux(value[-1], ~highest, highest), value))
    return clipped
