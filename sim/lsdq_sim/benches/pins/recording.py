"""A `Header` that records a modulator, on either clock, with its bits early or late."""

import random
from collections.abc import AsyncIterator
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge, Timer

from lsdq_gateware.pins.layouts import LEVELS
from lsdq_model.pins import BLOCK_BITS_SIZE, BLOCK_NUMBER_SIZE, BLOCK_SIZE, PinWords
from lsdq_sim.benches.harness import CLOCK_PERIOD_PS, tally
from lsdq_sim.benches.pins.rig import OUTPUT_DEPTH, outputs, start, wandering_clock

_DATA = random.Random(2).randbytes(9 * BLOCK_BITS_SIZE)


def _blocks(*numbers: int) -> bytes:
    return b"".join(
        number.to_bytes(BLOCK_NUMBER_SIZE, "little") + _DATA[number * BLOCK_BITS_SIZE :][:BLOCK_BITS_SIZE]
        for number in numbers
    )


def _collect(dut: Any) -> bytearray:
    """What has gone to the output buffer so far."""
    kept = bytearray()

    async def collect() -> None:
        while True:
            await RisingEdge(dut.clk)
            if dut.bits__valid.value:
                kept.append(int(dut.bits__payload.value))
            else:
                await RisingEdge(dut.bits__valid)

    cocotb.start_soon(collect())
    return kept


async def _bit_clock(dut: Any) -> AsyncIterator[int]:
    while True:
        await dut.outputs.value_change
        yield outputs(dut).clock


async def _modulate(dut: Any, pins: PinWords, clock: AsyncIterator[int], data: bytes, *, junk: int = 0) -> None:
    """Give `junk` samples, and then those of `data` with start_in high for the first."""
    rows = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little").reshape(-1, pins.record_rails).tolist()
    levels = {"clock": int(dut.inputs.value) & 1}
    for index, row in enumerate([[1, 0]] * junk + rows):
        levels |= {"real": row[0], "imag": row[-1], "start": index == junk}
        dut.inputs.value = LEVELS.const(levels).as_bits()
        if pins.record_on_clock_in and index == 0:
            await Timer(2 * CLOCK_PERIOD_PS, "ps")  # the set-up time
        while True:
            level = await anext(clock)
            if pins.record_on_clock_in:
                levels["clock"] = level
                dut.inputs.value = LEVELS.const(levels).as_bits()
            if level != pins.falling_edge:
                break
        await Timer(1, "ps")
    tally("recorded", len(rows))


@cocotb.test
@cocotb.parametrize((("rails", "falling_edge"), [(1, 0), (2, 1)]), ("clock", ["ours", "drifting", "stopping"]))
async def takes_every_bit(dut: Any, rails: int, falling_edge: int, clock: str) -> None:
    pins = PinWords(record_rails=rails, falling_edge=falling_edge, record_on_clock_in=clock != "ours", divider=5)
    await start(dut, pins)
    kept = _collect(dut)
    edges = _bit_clock(dut) if clock == "ours" else wandering_clock(fastest=2.2, pauses=clock == "stopping")
    await _modulate(dut, pins, edges, _DATA[: BLOCK_BITS_SIZE + 20])
    await ClockCycles(dut.clk, 6)
    assert kept == _blocks(0, 1)[: BLOCK_SIZE + BLOCK_NUMBER_SIZE + 20]
    assert dut.driven.value == (clock == "ours"), "only our own clock is driven"


@cocotb.test
@cocotb.parametrize(("falling_edge", [0, 1]), (("setup", "hold"), [(2.02, -0.98), (2.02, 0.0), (4.0, 0.05)]))
async def needs_two_cycles_of_set_up_and_no_hold(dut: Any, falling_edge: int, setup: float, hold: float) -> None:
    """Each bit is on the pin from `setup` cycles before its edge until `hold` after, and its opposite is otherwise.

    A `hold` below zero is a clock that comes later than the data. The period is no whole number of cycles, so the
    edges fall everywhere within one.
    """
    await start(dut, PinWords(record_rails=1, record_on_clock_in=1, falling_edge=falling_edge))
    kept, data, period = _collect(dut), _DATA[:40], 5.37
    changes = []
    for index, bit in enumerate(np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little").tolist(), start=1):
        edge = index * period
        changes += [(edge - period / 2, "clock", falling_edge), (edge, "clock", 1 - falling_edge)]
        changes += [(edge - setup, "real", bit), (edge + hold, "real", 1 - bit)]

    levels, now = {}, 0
    for time, pin, level in sorted(changes):
        if wait := round(time * CLOCK_PERIOD_PS) - now:
            await Timer(wait, "ps")
        levels[pin], now = level, now + wait
        dut.inputs.value = LEVELS.const(levels).as_bits()
    await ClockCycles(dut.clk, 6)
    assert kept == _blocks(0)[: BLOCK_NUMBER_SIZE + len(data)]
    tally("skewed", 8 * len(data))


@cocotb.test
async def waits_for_the_start(dut: Any) -> None:
    pins = PinWords(record_rails=1, record_on_clock_in=1, wait_for_start=1)
    await start(dut, pins)
    kept = _collect(dut)
    await _modulate(dut, pins, wandering_clock(fastest=3), _DATA[:20], junk=13)
    await ClockCycles(dut.clk, 6)
    assert kept == _blocks(0)[: BLOCK_NUMBER_SIZE + 20]


@cocotb.test
async def leaves_out_whole_blocks_in_an_overrun_and_returns(dut: Any) -> None:
    pins = PinWords(record_rails=2, record_on_clock_in=1)
    await start(dut, pins)
    kept, clock, half_way = _collect(dut), wandering_clock(fastest=2.2), 9 * BLOCK_BITS_SIZE // 2
    await _modulate(dut, pins, clock, _DATA[:half_way])
    assert kept == _blocks(0, 1, 2) and len(kept) < OUTPUT_DEPTH and dut.lost.value

    dut.freed.value = len(kept)
    await _modulate(dut, pins, clock, _DATA[half_way : 7 * BLOCK_BITS_SIZE])
    await ClockCycles(dut.clk, 10)
    assert kept == _blocks(0, 1, 2, 5, 6, 7)[:-BLOCK_BITS_SIZE] and not dut.lost.value
    tally("overruns", 1)
