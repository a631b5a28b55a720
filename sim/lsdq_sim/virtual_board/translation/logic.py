"""Yosys's combinational cells as expressions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

from lsdq_sim.virtual_board.errors import VirtualBoardError
from lsdq_sim.virtual_board.translation.expressions import Builder, Expression, literal, ones, type_of

Bit = int | str  # a net's number, or "0", "1" or "x"
# Gives some of the bits that a cell drives, from the first of them and their number.
Source = Callable[[int, int], Expression]

_ARITHMETIC = {"$add": "+", "$sub": "-", "$mul": "*"}
_ORDERINGS = {"$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}


def value_of(bits: Sequence[Bit]) -> int:
    """Constant bits as a number, the first lowest. An undefined bit counts as zero."""
    return sum(1 << index for index, bit in enumerate(bits) if bit == "1")


@dataclass(frozen=True, eq=False)
class Cell:
    kind: str
    parameters: dict[str, str]
    ports: dict[str, list[Bit]]

    def number(self, parameter: str) -> int:
        return value_of(self.parameters[parameter][::-1])

    def flag(self, parameter: str, index: int = 0) -> bool:
        return bool(self.number(parameter) >> index & 1)

    def operand(self, port: str, width: int) -> list[Bit]:
        """A port's bits, cut or extended to `width`."""
        bits = self.ports[port]
        return (bits + [bits[-1] if bits and self.flag(f"{port}_SIGNED") else "0"] * width)[:width]

    def share(self, port: str, index: int, width: int) -> list[Bit]:
        """One of the equal shares of a port that carries several values."""
        return self.ports[port][index * width : (index + 1) * width]


class Logic:
    """Follows nets back through the logic to the sources that were given to `drive`."""

    def __init__(self, build: Builder, cells: Iterable[Cell]) -> None:
        self._build = build
        self._sources: dict[Bit, tuple[Source, int]] = {}
        for cell in cells:
            if "Y" in cell.ports:
                self.drive(cell.ports["Y"], cache(partial(self._output, cell)))

    def drive(self, bits: Sequence[Bit], source: Source) -> None:
        self._sources |= {bit: (source, index) for index, bit in enumerate(bits)}

    def signal(self, bits: Sequence[Bit]) -> Expression:
        return self._build.joined([part for _, part in self._parts(bits)] or [self._build.constant(1, 0)])

    def equals(self, bits: Sequence[Bit], value: int) -> Expression:
        """Compared part by part, so that conditions which Yosys bundled into one word come apart again."""
        build, terms = self._build, []
        for start, part in self._parts(bits):
            wanted = value >> start & ((1 << part.width) - 1)
            if part.width == 1:
                terms.append(part if wanted else build.negation(part))
            else:
                terms.append(build.make(1, f"{{}} == {literal(wanted)}", part))
        return build.conjunction(terms)

    def any_of(self, bits: Sequence[Bit]) -> Expression:
        build = self._build
        parts = (part for _, part in self._parts(list(dict.fromkeys(bits))))
        return build.disjunction(part if part.width == 1 else build.make(1, "{} != 0", part) for part in parts)

    def _parts(self, bits: Sequence[Bit]) -> Iterator[tuple[int, Expression]]:
        """Each stretch of constants, or of one source's bits in order with any copies of the last, and its start."""
        start = 0
        while start < len(bits):
            end = start + 1
            if isinstance(bits[start], str):
                while end < len(bits) and isinstance(bits[end], str):
                    end += 1
                part = self._build.constant(end - start, value_of(bits[start:end]))
            elif bits[start] in self._sources:
                source, offset = self._sources[bits[start]]
                while end < len(bits) and self._sources.get(bits[end]) == (source, offset + end - start):
                    end += 1
                part = source(offset, end - start)
                while end < len(bits) and bits[end] == bits[end - 1]:
                    end += 1
                if end - start > part.width:
                    part = self._build.sign_extended(part, end - start)
            else:
                raise VirtualBoardError("the virtual board runs only logic, memories and synchronous flip-flops")
            yield start, part
            start = end

    def _output(self, cell: Cell, start: int, width: int) -> Expression:
        """Cells that work bit by bit are read only as far as asked, since one's low bits may feed its own high ones."""
        build, ports, whole = self._build, cell.ports, len(cell.ports["Y"])

        def cut(bits: Sequence[Bit]) -> Expression:
            return self.signal(bits[start : start + width])

        if cell.kind in ("$mux", "$pmux"):
            result = cut(ports["A"])
            for index, select in enumerate(ports["S"]):
                result = build.choice(self.signal([select]), cut(cell.share("B", index, whole)), result)
            return result
        if cell.kind == "$not":
            a = cut(cell.operand("A", whole))
            return build.negation(a) if width == 1 else build.make(width, f"{{}} ^ {ones(width)}", a)
        if cell.kind in ("$and", "$or", "$xor", "$xnor"):
            a, b = cut(cell.operand("A", whole)), cut(cell.operand("B", whole))
            if width == 1 and cell.kind == "$and":
                return build.conjunction([a, b])
            if width == 1 and cell.kind == "$or":
                return build.disjunction([a, b])
            operator = {"$and": "&", "$or": "|", "$xor": "^", "$xnor": f"^ {ones(width)} ^"}[cell.kind]
            return build.make(width, f"{{}} {operator} {{}}", a, b)
        result = self._word(cell, whole)
        if result.width < whole:
            result = build.make(whole, "{}", result)
        return build.part(result, start, width)

    def _word(self, cell: Cell, width: int) -> Expression:
        build = self._build
        if cell.kind in _ARITHMETIC:
            a, b = (self.signal(cell.operand(port, width)) for port in "AB")
            return build.wrapped(width, f"{{}} {_ARITHMETIC[cell.kind]} {{}}", a, b)
        if cell.kind == "$neg":
            return build.wrapped(width, "-{}", self.signal(cell.operand("A", width)))
        if cell.kind in ("$shl", "$shr", "$sshr", "$shift") and not cell.flag("B_SIGNED"):
            return self._shift(cell, width)
        return self._test(cell)

    def _shift(self, cell: Cell, width: int) -> Expression:
        build, amount = self._build, self.signal(cell.ports["B"])
        size = max(width, len(cell.ports["A"]))
        bits = cell.operand("A", size)
        # Inverting a negative value on both sides of the shift fills it with ones.
        fill = self.signal([bits[-1] if cell.kind == "$sshr" and cell.flag("A_SIGNED") else "0"] * size)
        inverted = build.make(size, "{} ^ {}", self.signal(bits), fill)
        operator = "<<" if cell.kind == "$shl" else ">>"
        shifted = f"({{}} < {size} ? {type_of(size)}({{}}) {operator} {{}} : 0) ^ {{}}"
        return build.wrapped(width, shifted, amount, inverted, amount, fill)

    def _test(self, cell: Cell) -> Expression:
        build, bits = self._build, cell.ports.get("A", [])
        if cell.kind == "$logic_not":
            return self.equals(bits, 0)
        if cell.kind in ("$reduce_or", "$reduce_bool"):
            return self.any_of(bits)
        if cell.kind == "$reduce_and":
            return self.equals(bits, (1 << len(bits)) - 1)
        if cell.kind == "$reduce_xor":
            return build.wrapped(1, " ^ ".join(["{}"] * len(bits)), *(self.signal([bit]) for bit in bits))
        if cell.kind not in ("$eq", "$ne", *_ORDERINGS):
            raise VirtualBoardError(f"the virtual board can't run the design's {cell.kind} cell")

        size = max(len(bits), len(cell.ports["B"]), 1)
        a, b = cell.operand("A", size), cell.operand("B", size)
        if cell.kind in _ORDERINGS:
            # Inverting the sign bits puts signed numbers in unsigned order.
            biased = f"({{}} ^ {literal(cell.flag('A_SIGNED') << (size - 1))})"
            return build.make(1, f"{biased} {_ORDERINGS[cell.kind]} {biased}", self.signal(a), self.signal(b))
        if all(isinstance(bit, str) for bit in b):
            equal = self.equals(a, value_of(b))
        else:
            equal = build.make(1, "{} == {}", self.signal(a), self.signal(b))
        return equal if cell.kind == "$eq" else build.negation(equal)
