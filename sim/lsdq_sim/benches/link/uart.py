"""The UART of the `Rack` at each board's rates, against cocotbext-uart."""

import random
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, ReadOnly, RisingEdge, with_timeout
from cocotbext.uart import UartSink, UartSource

from lsdq_model.protocol import BITS_PER_BYTE
from lsdq_sim.benches.harness import Stream, pulse, tally
from lsdq_sim.benches.link.rack import RATES
from lsdq_sim.benches.link.uart_host import CLOCK_PERIOD_NS, start_slow_clock, uart

# Each edge between the last data bit, the stop bit and the next start bit is there in some pair of these.
_DATA = bytes([0x00, 0xFF, 0x55, 0xAA, 0x80, 0x7F, 0x00, 0x00, 0x01]) + random.Random(0).randbytes(40)


async def _listen(dut: Any, receiver: str) -> list[int | None]:
    """Reset, and return a list that grows by each byte, and by None for each error."""
    dut[f"{receiver}__rx"].value = 1
    start_slow_clock(dut)
    await pulse(dut.clk, dut.rst, cycles=4)
    heard: list[int | None] = []

    async def watch(port: str, is_byte: bool) -> None:
        while True:
            await RisingEdge(dut[f"{receiver}__{port}"])
            await ReadOnly()
            heard.append(int(dut[f"{receiver}__o__payload"].value) if is_byte else None)

    cocotb.start_soon(watch("o__valid", True))
    cocotb.start_soon(watch("error", False))
    return heard


async def _send(dut: Any, receiver: str, clocks_per_bit: float) -> None:
    source = uart(UartSource, dut[f"{receiver}__rx"], clocks_per_bit)
    source.write_nowait(_DATA)
    await source.wait()
    await ClockCycles(dut.clk, 8)


@cocotb.test
@cocotb.parametrize(rate=range(len(RATES)), speed=[0.98, 1.0, 1.02])
async def receives_without_gaps(dut: Any, rate: int, speed: float) -> None:
    clock_hz, baud = RATES[rate]
    heard = await _listen(dut, f"receiver_{rate}")
    await _send(dut, f"receiver_{rate}", clock_hz / baud / speed)
    assert heard == list(_DATA)
    tally("bytes", len(heard))


@cocotb.test
async def ignores_a_glitch_and_counts_a_break_once(dut: Any) -> None:
    clock_hz, baud = RATES[0]
    heard = await _listen(dut, "receiver_0")
    for cycles in 1, 5 * BITS_PER_BYTE * clock_hz // baud:
        dut.receiver_0__rx.value = 0
        await ClockCycles(dut.clk, cycles)
        dut.receiver_0__rx.value = 1
        await ClockCycles(dut.clk, 2 * BITS_PER_BYTE * clock_hz // baud)
    await _send(dut, "receiver_0", clock_hz / baud)
    assert heard == [None, *_DATA]


@cocotb.test
@cocotb.parametrize(rate=range(len(RATES)))
async def sends_at_its_rate(dut: Any, rate: int) -> None:
    clock_hz, baud = RATES[rate]
    byte_time = BITS_PER_BYTE * clock_hz / baud * CLOCK_PERIOD_NS
    start_slow_clock(dut)
    await pulse(dut.clk, dut.rst, cycles=4)
    sink = uart(UartSink, dut[f"transmitter_{rate}__tx"], clock_hz / baud)
    cocotb.start_soon(Stream(dut, f"transmitter_{rate}__i").send(_DATA))

    heard, times = b"", []
    for _ in _DATA:
        heard += await with_timeout(sink.read(1), round(3 * byte_time), "ns")
        times.append(get_sim_time("ns"))
    assert heard == _DATA
    assert abs((times[-1] - times[0]) / (len(times) - 1) / byte_time - 1) < 0.002
    tally("bytes", len(heard))
