"""The `Rack`'s deframer and framer against :mod:`lsdq_model.protocol`."""

from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer, with_timeout

from lsdq_gateware.link.framing import REPLY_TOKEN, REQUEST_BYTE
from lsdq_model import protocol
from lsdq_sim.benches.harness import CLOCK_PERIOD_PS, Stream, pulse, start_clock, tally
from lsdq_sim.benches.link import stimulus

_CLOCKS_PER_BYTE = 32  # the closest that the deframer allows


@cocotb.test
async def deframer_takes_the_whole_frames_and_no_others(dut: Any) -> None:
    start_clock(dut.clk)
    await pulse(dut.clk, dut.rst, cycles=2)
    taken: list[bytes] = []
    damaged = 0

    async def collect() -> None:
        message = bytearray()
        while True:
            await FallingEdge(dut.clk)
            if not dut.deframer__o__valid.value:
                await RisingEdge(dut.deframer__o__valid)
                continue
            byte = REQUEST_BYTE.from_bits(int(dut.deframer__o__payload.value))
            message.append(byte.data)
            if byte.last:
                taken.append(bytes(message))
                message.clear()

    async def count_damaged() -> None:
        nonlocal damaged
        while True:
            await RisingEdge(dut.deframer__damaged)
            damaged += 1

    cocotb.start_soon(collect())
    cocotb.start_soon(count_damaged())
    line, whole = stimulus.hostile_line(seed=1, count=120)
    await FallingEdge(dut.clk)
    for byte in line:
        dut.deframer__i__payload.value = byte
        for valid, clocks in (1, 1), (0, _CLOCKS_PER_BYTE - 1):
            dut.deframer__i__valid.value = valid
            await Timer(clocks * CLOCK_PERIOD_PS, "ps")
    await ClockCycles(dut.clk, protocol.MAX_FRAME)

    assert taken == whole
    assert damaged == len(list(filter(None, line.split(protocol.DELIMITER)))) - len(whole)
    tally("taken", len(taken))
    tally("damaged", damaged)


@cocotb.test
@cocotb.parametrize(stalls=[0.0, 0.7])
async def framer_matches_the_model(dut: Any, stalls: float) -> None:
    start_clock(dut.clk)
    await pulse(dut.clk, dut.rst, cycles=2)
    messages = stimulus.messages(seed=2, count=16)
    end = REPLY_TOKEN.const({"data": 0x5A, "end": 1}).as_bits()
    tokens = [token for message in messages for token in (*message, end)]
    expected = b"".join(map(protocol.encode_reply, messages))

    cocotb.start_soon(Stream(dut, "framer__i", stalls=stalls).send(tokens))
    receiving = Stream(dut, "framer__o", stalls=stalls).receive(len(expected))
    assert bytes(await with_timeout(receiving, 100 * len(expected) * CLOCK_PERIOD_PS, "ps")) == expected
    tally("framed", len(messages))
