"""The fold decoder's arithmetic. `lsdq_model.receiver.trellis` explains the method."""

from collections.abc import Callable, Collection

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lsdq_gateware.converter.arithmetic import add_or_subtract, keep, magnitude, saturate, wire
from lsdq_gateware.converter.layouts import shape
from lsdq_gateware.receiver import layouts
from lsdq_model.formats import UNSETTLED
from lsdq_model.receiver import formats, trellis

STAGES = range(1, 8)
FOLDER = data.StructLayout(
    {**dict.fromkeys(("step", "limit", "first_tail", "kick"), shape(formats.LEVEL)), "unsettled": UNSETTLED.width}
)


class _Stage:
    """The values at the end of a stage, as attributes: those that it makes, and those that it carries from the last.

    Each gets its register when it is first read, so nothing is carried further than it is needed.
    """

    def __init__(self, make: Callable[[str], Signal]) -> None:
        self._make = make

    def __getattr__(self, name: str) -> Signal:
        setattr(self, name, self._make(name))
        return getattr(self, name)


class Butterfly(wiring.Component):
    """Add, compare and select for the even and the odd survivor at one position, and the update of their observers.

    It takes a new pair in every cycle. A register follows each of the `STAGES` that is in `registered`, and `o` and
    `moves` come that many cycles later. Twin: `_branch` and `_select` of :mod:`lsdq_model.receiver.trellis`.
    """

    i: In(layouts.SURVIVOR).array(2)
    bit: In(shape(formats.SUM))
    folder: In(FOLDER)
    o: Out(layouts.SURVIVOR).array(2)
    moves: Out(layouts.MOVE).array(2)

    def __init__(self, registered: Collection[int] = STAGES) -> None:
        self._registered = registered
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        even, odd = (self._branch(m, self.i[parity], name) for parity, name in enumerate(("even", "odd")))
        for parity, (name, same, other) in enumerate((("to_even", even, odd), ("to_odd", odd, even))):
            new = self._update(m, self._select(m, same, other, name), name)
            m.d.comb += [self.o[parity].eq(new.survivor), self.moves[parity].eq(new.move)]
        return m

    def _stage(self, m: Module, number: int, name: str, earlier: object, **values: Value) -> _Stage:
        end = keep if number in self._registered else wire
        return _Stage(
            lambda key: end(m, values[key] if key in values else getattr(earlier, key), f"{name}_{key}_{number}")
        )

    def _branch(self, m: Module, old: data.View, name: str) -> _Stage:
        """Stages 1 to 3: a survivor's two sums and what they cost, if it stays and if it folds."""
        # 1: what the observer expects the loop to take in, and how far its level is beyond the threshold.
        s = self._stage(
            m,
            1,
            name,
            old,
            drive=_wrap(old.level + old.tail).shift_right(trellis.LEVEL_TO_SUM),
            first_sum=_wrap(old.first_sum - self.bit),
            beyond=_wrap(magnitude(old.level) - self.folder.limit),
            bit_low=self.bit[-1],
        )

        # 2: the sums without a fold. Beyond the threshold it costs to stay, and inside it costs to fold.
        first_sum = wire(m, _wrap(s.first_sum + s.drive), f"{name}_first_sum")
        distance = saturate(s.beyond, Const(trellis.MOST_DISTANCE))[0]
        distance_cost = wire(m, magnitude(distance)[trellis.DISTANCE_SHIFT :], f"{name}_distance_cost")
        inside = s.beyond[-1]
        s = self._stage(
            m,
            2,
            name,
            s,
            first_sum=first_sum,
            second_sum=_wrap(s.second_sum + first_sum),
            stay_cost=Mux(inside, 0, distance_cost),
            fold_cost=Mux(inside, distance_cost, 0) + trellis.FOLD_COST,
        )

        # 3: a fold changes both sums by `kick`, the part of its step that settles at once.
        fold_first, fold_second = (
            wire(m, _wrap(add_or_subtract(total, self.folder.kick, ~s.level[-1])), f"{name}_fold_sum")
            for total in (s.first_sum, s.second_sum)
        )
        return self._stage(
            m,
            3,
            name,
            s,
            fold_first=fold_first,
            fold_second=fold_second,
            stay_metric=_wrap(s.metric + s.stay_cost),
            fold_metric=_wrap(s.metric + s.fold_cost),
            stay_cost=_error_cost(m, s.second_sum, s.bit_low, f"{name}_stay"),
            fold_cost=_error_cost(m, fold_second, s.bit_low, f"{name}_fold"),
        )

    def _select(self, m: Module, same: _Stage, other: _Stage, name: str) -> _Stage:
        """Stages 4 and 5: the better of `same` staying and `other` folding."""
        stay_metric = wire(m, _wrap(same.stay_metric + same.stay_cost), f"{name}_stay_metric")
        fold_metric = wire(m, _wrap(other.fold_metric + other.fold_cost), f"{name}_fold_metric")
        stayed = self._stage(m, 4, f"{name}_stayed", same, metric=stay_metric)
        folded = self._stage(
            m,
            4,
            f"{name}_folded",
            other,
            metric=fold_metric,
            first_sum=other.fold_first,
            second_sum=other.fold_second,
            wins=precedes(fold_metric, stay_metric),
        )

        best = {key: Mux(folded.wins, getattr(folded, key), getattr(stayed, key)) for key in layouts.SURVIVOR.members}
        falls = folded.level[-1]
        best["tail"] = Mux(folded.wins, _wrap(add_or_subtract(folded.tail, self.folder.first_tail, falls)), stayed.tail)
        return self._stage(m, 5, name, None, move=Cat(folded.wins, folded.wins & falls).as_signed(), **best)

    def _update(self, m: Module, s: _Stage, name: str) -> _Stage:
        """Stages 6 and 7: each accumulator takes its share of the error, and what the next one feeds it."""
        error = s.second_sum.shift_right(trellis.ERROR_SHIFT)
        corrected = ("second_sum", "first_sum", "level", "slope", "bend")
        shares = {f"{key}_share": _times(error, gain) >> 1 for key, gain in zip(corrected, trellis.GAINS, strict=True)}
        level = add_or_subtract(s.level, Mux(s.move[0], self.folder.step, 0), ~s.move[1])
        s = self._stage(
            m,
            6,
            name,
            s,
            level=_wrap(level + s.slope.shift_right(trellis.SLOPE_TO_LEVEL)),
            slope=_wrap(s.slope + s.bend.shift_right(trellis.BEND_TO_SLOPE)),
            tail=_wrap((s.tail * self.folder.unsettled).shift_right(UNSETTLED.fraction)),
            **shares,
        )
        new = [_wrap(getattr(s, key) - getattr(s, f"{key}_share")) for key in corrected]
        return self._stage(m, 7, name, s, survivor=Cat(new, s.tail, s.metric))


def precedes(left: Value, right: Value) -> Value:
    """Whether one metric is less than another. They wrap, but never lie half their range apart."""
    return (left - right)[formats.METRIC.width - 1]


def _wrap(value: Value) -> Value:
    """Every field of a survivor has the same width."""
    return value[: formats.SUM.width].as_signed()


def _times(value: Value, gain: int) -> Value:
    """The product with a sum or a difference of two powers of two, on one adder and no multiplier."""
    low = (gain & -gain).bit_length() - 1
    if gain.bit_count() == 1:
        return value.shift_left(low)
    if gain.bit_count() == 2:
        return value.shift_left(gain.bit_length() - 1) + value.shift_left(low)
    return value.shift_left(gain.bit_length()) - value.shift_left(low)


def _error_cost(m: Module, second_sum: Value, bit_low: Value, name: str) -> Value:
    """Each bit of the cost is a function of five bits of the error, which is a small look-up table."""
    error = saturate(second_sum.shift_right(trellis.COST_SHIFT), Const(trellis.COST_REACH - 1))[0]
    index = wire(m, (Mux(bit_low, ~error, error) ^ trellis.COST_REACH)[: len(error)], f"{name}_index")
    costs = [int(trellis.error_cost(error)) for error in range(-trellis.COST_REACH, trellis.COST_REACH)]
    columns = (Cat(Const(cost >> place & 1, 1) for cost in costs) for place in range(max(costs).bit_length()))
    return Cat(column.bit_select(index, 1) for column in columns)
