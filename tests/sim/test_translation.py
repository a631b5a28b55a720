"""The virtual board's C++ against Amaranth's own simulator, on a design with every construct that it takes."""

import ctypes
import random

import pytest
from amaranth import Array, Cat, ClockDomain, Module, Mux, ResetInserter, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from lsdq_sim.virtual_board import VirtualBoardError, compiler

_DRIVER = """
#include "design.h"
static Design design;
extern "C" Word step(Word i) {
    design.set_i(i);
    design.edge();
    return design.get_o();
}
"""


class _Design(wiring.Component):
    i: In(64)
    o: Out(64)

    def __init__(self, describe):
        self._describe = describe
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        self._describe(m, self.i, self.o)
        return m


def _operators(i):
    for a, b in (i[:3], i[3:5]), (i, i[24:]), (Cat(i, i[:9]), i[30:]), (i[0], i[1]):
        for x, y in (a, b), (a.as_signed(), b.as_signed()):
            yield from (x + y, x - y, x * y, -x, ~x, abs(x), x & y, x | y, x ^ y, ~(x ^ y), Mux(i[9], x, y))
            yield from (x < y, x <= y, x > y, x >= y, x == y, x != y, x == -1, x != 2, x.any(), x.all(), x.xor())
            yield from (
                x << i[60:63],
                x >> i[56:63],
            )
        yield from (a.bit_select(i[57:64], 5), a.word_select(i[61:64], 3))


def _memories(m, i):
    m.submodules.ram = ram = Memory(shape=72, depth=8, init=[3 << 65, 5, 7])
    m.submodules.rom = rom = Memory(shape=signed(9), depth=4, init=[-200, 1, 77, -1])
    store = ram.write_port(granularity=24)
    m.d.comb += [store.addr.eq(i[:3]), store.data.eq(Cat(i, i)), store.en.eq(i[3:6])]
    ports = [ram.read_port(), ram.read_port(transparent_for=[store]), ram.read_port(domain="comb"), rom.read_port()]
    for number, port in enumerate(ports):
        m.d.comb += port.addr.eq(i[8 + number :])
        if port.domain == "sync":
            m.d.comb += port.en.eq(i[20 + number])
        yield port.data


def _registers(m, i):
    inner = Module()
    left, right, wide, chain = Signal(8, init=3), Signal(8, init=200), Signal(100, init=1 << 99), Signal(4)
    with inner.If(i[0]):
        inner.d.sync += [left.eq(right), right.eq(left + 1)]
        with inner.If(i[1] | (left > right)):
            inner.d.sync += [wide[60:70].eq(left), right[2:5].eq(i[8:])]
    with inner.Elif(i[1] & i[2]):
        inner.d.sync += [wide.eq(wide.rotate_left(7) + i), Array([left, right])[i[3]].eq(wide)]
    with inner.Switch(i[4:8]):
        with inner.Case("1--0", 3):
            inner.d.sync += left.bit_select(i[10:13], 2).eq(i[13:])
    m.submodules.inner = ResetInserter(i[14:20].all())(inner)
    m.d.comb += chain.eq(Cat(i[0], chain[:3]) ^ i[1:5])  # a word that feeds itself, though no bit does
    return left, right, wide, chain


def _everything(m, i, o):
    digest = Signal(64)
    results = [*_operators(i), *_memories(m, i), *_registers(m, i)]
    words = [Signal(64) for _ in results]
    for number, (word, result) in enumerate(zip(words, results, strict=True)):
        m.d.sync += word.eq((result[:64] + result[64:] * 3 + number).rotate_left(number))
    while len(words) > 1:
        words = [sum(words[at : at + 4])[:64] for at in range(0, len(words), 4)]
    m.d.sync += digest.eq(words[0])
    m.d.comb += o.eq(digest ^ i)


def _translate(describe):
    return compiler.translate(compiler.elaborate(_Design(describe), ["i", "o"]))


def test_every_construct_behaves_as_in_amaranth(tmp_path):
    rng = random.Random(0)
    inputs = [rng.choice([rng.getrandbits(64)] * 6 + [0, 2**64 - 1, 1 << rng.randrange(64)]) for _ in range(400)]
    design, expected = _Design(_everything), []

    async def drive(context):
        for value in inputs:
            context.set(design.i, value)
            await context.tick()
            expected.append(context.get(design.o))

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(drive)
    simulator.run()

    (tmp_path / "driver.cpp").write_text(_DRIVER)
    compiler.compile_library(
        compiler.find_compiler(), _translate(_everything), tmp_path / "driver.cpp", tmp_path / "a.so"
    )
    step = ctypes.CDLL(str(tmp_path / "a.so")).step
    step.argtypes, step.restype = [ctypes.c_uint64], ctypes.c_uint64
    assert list(map(step, inputs)) == expected


def _second_clock(m, i, o):
    m.domains.other = other = ClockDomain(local=True, reset_less=True)
    m.d.comb += other.clk.eq(i[0])
    m.d.other += o.eq(i)


def _division(m, i, o):
    m.d.sync += o.eq(i[:8] // i[8:16])


def _too_wide(m, i, o):
    m.d.sync += o.eq((Cat(i, i) * i)[128:])


@pytest.mark.parametrize(
    ("describe", "message"),
    [
        (_second_clock, "one clock"),
        (_division, "div"),
        (_too_wide, "128 bits"),
    ],
    ids=["second clock", "division", "too wide"],
)
def test_what_it_does_not_take_is_refused(describe, message):
    with pytest.raises(VirtualBoardError, match=message):
        _translate(describe)
