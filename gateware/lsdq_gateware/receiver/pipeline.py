"""Delays, state for rails that take turns, and a multiplier wider than a DSP block."""

from collections.abc import Callable

from amaranth import Array, Cat, Module, ShapeLike, Signal, Value

from lsdq_gateware.converter.arithmetic import keep, wire

WIDE_PRODUCT_STAGES = 4
# With a sign bit, this fills the 16-bit multipliers of an iCE40.
_LOW_BITS = 15


def delayed(m: Module, value: Value, cycles: int, name: str, *, reset: bool = False) -> Value:
    """`value` as it was so many cycles ago. Only a valid flag needs `reset`."""
    for cycle in range(cycles):
        later = Signal(value.shape(), name=f"{name}_{cycle + 1}", reset_less=not reset)
        m.d.sync += later.eq(value)
        value = later
    return value


def per_rail(shape: ShapeLike, rails: int, name: str) -> Callable[[Value], Value]:
    """A register for each rail. The result gives the one of a rail, to read or to write."""
    registers = [Signal(shape, name=f"{name}_{number}") for number in range(rails)]
    return lambda rail: Value.cast(Array(registers)[rail]) if rails > 1 else registers[0]


def wide_product(m: Module, left: Value, right: Value, name: str, *, pipelined: bool = True) -> Value:
    """left·right, for a signed `left` of up to 31 bits, from the products of their halves.

    It comes `WIDE_PRODUCT_STAGES` cycles later, or at once if it is not `pipelined`.
    """
    stage = keep if pipelined else wire

    def halves(value: Value, side: str) -> list[Value]:
        if len(value) <= _LOW_BITS + 1:
            return [stage(m, value, f"{name}_{side}")]
        low, high = value[:_LOW_BITS], value.shift_right(_LOW_BITS)
        return [stage(m, low, f"{name}_{side}_low"), stage(m, high, f"{name}_{side}_high")]

    def joined(low: Value, high: Value | None = None) -> Value:
        """The low product's lowest bits need no adder."""
        return low if high is None else Cat(low[:_LOW_BITS], high + low.shift_right(_LOW_BITS)).as_signed()

    lefts, rows = halves(left, "left"), []
    for row, factor in enumerate(halves(right, "right")):
        products = [stage(m, half * factor, f"{name}_{row}_{column}") for column, half in enumerate(lefts)]
        rows.append(stage(m, joined(*products), f"{name}_{row}"))
    return stage(m, joined(*rows)[: len(left) + len(right)].as_signed(), name)
