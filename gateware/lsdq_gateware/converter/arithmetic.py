"""Registers, multipliers and adders, written so that they map well onto an FPGA."""

from amaranth import Cat, Module, Mux, Signal, Value


def register(m: Module, value: Value, enable: Value, name: str) -> Signal:
    """A register for data. It has no reset, so that synthesis may move it into a DSP block."""
    held = Signal(value.shape(), name=name, reset_less=True)
    with m.If(enable):
        m.d.sync += held.eq(value)
    return held


def multiply(
    m: Module, left: Value, right: Value, *, load: Value, run: Value, name: str, spare_bits: int = 0
) -> Signal:
    """A multiplier registered on both sides: `load` takes the operands, and `run` then takes their product.

    Every multiplier is made here, because some tools cannot time a path that runs through a DSP block. Top bits
    that will go unused must be given as `spare_bits`, or Yosys leaves the product's register outside the block.
    """
    product = register(m, left, load, f"{name}_left") * register(m, right, load, f"{name}_right")
    return register(m, product[: len(product) - spare_bits].as_signed() if spare_bits else product, run, name)


def add_or_subtract(left: Value, right: Value, subtract: Value) -> Value:
    """left ± right for a signed `left`, on one carry chain: an extra low bit brings in the carry."""
    widened = right.as_signed() if right.shape().signed else Cat(right, 0).as_signed()
    operand = Mux(subtract, ~widened, widened)
    return (Cat(1, left).as_signed() + Cat(subtract, operand).as_signed()).shift_right(1)


def saturate(value: Value, highest: Value) -> tuple[Value, Value]:
    """`value` held between ~`highest` and `highest`, a power of two less one; and whether that changed it."""
    negative, end = value[-1], Cat(highest, 0)
    size = Mux(negative, ~value, value)[:-1]
    clipped = (size[: len(highest)] & ~highest).any() | size[len(highest) :].any()
    return Mux(clipped, Mux(negative, ~end, end), value[: len(end)]).as_signed(), clipped
