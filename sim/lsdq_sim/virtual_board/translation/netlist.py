"""Reads Yosys's JSON netlist of a design with one clock as what each rising edge assigns, and on which conditions."""

from dataclasses import dataclass
from typing import Any

from lsdq_sim.virtual_board.errors import VirtualBoardError
from lsdq_sim.virtual_board.translation.expressions import Builder, Expression, Form
from lsdq_sim.virtual_board.translation.logic import Bit, Cell, Logic, value_of

# The ways through a row of multiplexers can double with each one, so they are followed only this far.
_MAX_NESTING = 16


@dataclass(frozen=True)
class Assignment:
    """`target` takes `value`, from bit `start` up, if all `conditions` hold. No edge assigns a bit twice."""

    conditions: tuple[Expression, ...]
    target: Expression
    value: Expression
    start: int


@dataclass(frozen=True)
class WritePort:
    """Variables that hold a write until all that reads the memory has done so. `mask` is zero if there is none."""

    address: Expression
    data: Expression
    mask: Expression


@dataclass(frozen=True)
class Memory:
    name: str
    width: int
    depth: int
    contents: list[int]
    write_ports: list[WritePort]


class Netlist:
    """`variables` maps all state to its initial value. `inputs` and `outputs` map the pins' names to expressions."""

    def __init__(self, module: dict[str, Any], *, clock: str) -> None:
        self.variables: dict[Expression, int] = {}
        self.memories: list[Memory] = []
        self.assignments: list[Assignment] = []
        self._build = Builder()
        self._clock = module["ports"][clock]["bits"]
        cells = [Cell(cell["type"], cell["parameters"], cell["connections"]) for cell in module["cells"].values()]
        self._logic = logic = Logic(self._build, cells)
        high_at_first = {
            bit
            for net in module["netnames"].values()
            for bit, level in zip(net["bits"], net["attributes"].get("init", "")[::-1], strict=False)
            if level == "1"
        }

        # All state is declared before any logic is followed back to it.
        pins = [(name, port["direction"], port["bits"]) for name, port in module["ports"].items() if name != clock]
        self.inputs = {name: self._declare(bits) for name, direction, bits in pins if direction == "input"}
        flip_flops = [cell for cell in cells if cell.kind == "$dff"]
        for cell in flip_flops:
            self._declare(cell.ports["Q"], value_of(["1" if bit in high_at_first else "0" for bit in cell.ports["Q"]]))
        memories = {cell: self._declare_memory(cell) for cell in cells if cell.kind == "$mem_v2"}

        for cell in flip_flops:
            self._read_flip_flop(cell)
        for cell, memory in memories.items():
            self._read_memory(cell, memory)
        self.outputs = {name: logic.signal(bits) for name, direction, bits in pins if direction == "output"}

    def _variable(self, width: int, initial: int = 0) -> Expression:
        variable = Expression(width, f"state_{len(self.variables)}", form=Form.VARIABLE)
        self.variables[variable] = initial
        return variable

    def _declare(self, bits: list[Bit], initial: int = 0) -> Expression:
        variable = self._variable(len(bits), initial)
        self._logic.drive(bits, lambda start, width: self._build.part(variable, start, width))
        return variable

    def _assign(self, condition: Expression, target: Expression, value: Expression, start: int = 0) -> None:
        """Follow the multiplexers in front of a register, which recovers the design's own ifs and elses."""
        build = self._build
        if value is build.part(target, start, value.width) or condition is build.false:
            return
        if value.form is Form.CHOICE and len(condition.terms) < _MAX_NESTING:
            select, if_true, if_false = value.operands
            self._assign(build.conjunction([condition, select]), target, if_true, start)
            self._assign(build.conjunction([condition, build.negation(select)]), target, if_false, start)
        elif value.form is Form.CONCATENATION and any(part.form is Form.CHOICE for part in value.operands):
            for part in value.operands:
                self._assign(condition, target, part, start)
                start += part.width
        else:
            conditions = () if condition is build.true else condition.terms
            self.assignments.append(Assignment(conditions, target, value, start))

    def _check_clock(self, bits: list[Bit], rising: bool) -> None:
        if bits != self._clock or not rising:
            raise VirtualBoardError("the virtual board runs only designs that use the rising edge of one clock")

    def _read_flip_flop(self, cell: Cell) -> None:
        self._check_clock(cell.ports["CLK"], cell.flag("CLK_POLARITY"))
        self._assign(self._build.true, self._logic.signal(cell.ports["Q"]), self._logic.signal(cell.ports["D"]))

    def _declare_memory(self, cell: Cell) -> Memory:
        """Its depth covers every address, so that no access needs a check."""
        width, address_width = cell.number("WIDTH"), cell.number("ABITS")
        bits = cell.parameters["INIT"][::-1]
        contents = [0] * cell.number("OFFSET") + [value_of(bits[at : at + width]) for at in range(0, len(bits), width)]
        write_ports = [
            WritePort(self._variable(address_width), self._variable(width), self._variable(width))
            for _ in range(cell.number("WR_PORTS"))
        ]
        depth = max(1 << address_width, len(contents))
        memory = Memory(f"memory_{len(self.memories)}", width, depth, contents, write_ports)
        self.memories.append(memory)

        for port in range(cell.number("RD_PORTS")):
            data = cell.share("RD_DATA", port, width)
            if cell.flag("RD_CLK_ENABLE", port):
                self._declare(data, value_of(cell.parameters["RD_INIT_VALUE"][::-1][port * width :][:width]))
            else:

                def look_up(start: int, size: int, port: int = port) -> Expression:
                    return self._build.part(self._look_up(cell, memory, port), start, size)

                self._logic.drive(data, look_up)
        return memory

    def _look_up(self, cell: Cell, memory: Memory, port: int) -> Expression:
        address = self._logic.signal(cell.share("RD_ADDR", port, cell.number("ABITS")))
        return self._build.make(memory.width, f"{memory.name}[{{}}]", address)

    def _read_memory(self, cell: Cell, memory: Memory) -> None:
        logic, build, width, address_width = self._logic, self._build, memory.width, cell.number("ABITS")
        writes = []
        for port, held in enumerate(memory.write_ports):
            self._check_clock(cell.share("WR_CLK", port, 1), cell.flag("WR_CLK_POLARITY", port))
            address = logic.signal(cell.share("WR_ADDR", port, address_width))
            data, mask = (logic.signal(cell.share(name, port, width)) for name in ("WR_DATA", "WR_EN"))
            writing = build.disjunction(logic.signal([bit]) for bit in cell.share("WR_EN", port, width))
            for target, value in (held.address, address), (held.data, data), (held.mask, mask):
                self._assign(writing, target, value)
            writes.append((address, data, mask))

        for port in range(cell.number("RD_PORTS")):
            if not cell.flag("RD_CLK_ENABLE", port):
                continue
            self._check_clock(cell.share("RD_CLK", port, 1), cell.flag("RD_CLK_POLARITY", port))
            value = self._look_up(cell, memory, port)
            read_address = value.operands[0]
            for index, (address, data, mask) in enumerate(writes):
                if cell.flag("RD_TRANSPARENCY_MASK", port * len(writes) + index):
                    written = build.make(width, "({} & ~{}) | ({} & {})", value, mask, data, mask)
                    value = build.choice(build.make(1, "{} == {}", address, read_address), written, value)
            enable = logic.signal(cell.share("RD_EN", port, 1))
            self._assign(enable, logic.signal(cell.share("RD_DATA", port, width)), value)
