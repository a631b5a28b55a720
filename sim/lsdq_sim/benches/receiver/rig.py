"""Drive a block of the receiver with its twin's arrays."""

from collections.abc import Iterable
from typing import Any

import cocotb
import numpy as np
from amaranth.lib import data
from cocotb.triggers import ClockCycles, RisingEdge
from numpy.typing import NDArray

from lsdq_gateware.receiver import layouts
from lsdq_model.receiver.chain import Pcm
from lsdq_model.receiver.formats import WORD
from lsdq_model.receiver.settings import ReceiverWords
from lsdq_sim.benches import harness

# Longer than the way through any block, the FIR's backlog apart.
DRAINING_CYCLES = 300


def packed(layout: data.Layout, **columns: Any) -> list[int]:
    """One payload for each row of the columns, which are the layout's fields."""
    payloads: Any = 0
    for name, column in columns.items():
        field = layout[name]
        payloads = payloads | (np.asarray(column).astype(np.int64) & (1 << field.width) - 1) << field.offset
    return payloads.tolist()


def side_by_side(rows: NDArray, width: int) -> NDArray[np.int64]:
    """The rails of each row as one number, with the real one in its low bits."""
    return (rows.astype(np.int64) & (1 << width) - 1) @ (1 << width * np.arange(rows.shape[1]))


def pcm_payloads(pcm: Pcm) -> list[int]:
    return packed(layouts.pcm(pcm.words.shape[1]), words=side_by_side(pcm.words, WORD.width), status=pcm.status)


def in_turn(layout: data.Layout, rails: Iterable[tuple[NDArray, NDArray]]) -> list[int]:
    """The payloads of `layouts.samples`, from each rail's values and status."""
    columns = [packed(layout, value=values, status=status, rail=rail) for rail, (values, status) in enumerate(rails)]
    return np.transpose(columns).ravel().tolist()


class Rig:
    """A running clock around a block. `received` has what its flow `o` has given since the last reset."""

    def __init__(self, dut: Any) -> None:
        self.dut = dut
        self.rails: int = harness.parameters().get("rails", 1)
        self.received: list[int] = []
        self._listener: cocotb.task.Task[None] | None = None
        harness.start_clock(dut.clk)

    async def reset(self, words: ReceiverWords | None = None, *, line: str = "rst", listen: bool = True) -> None:
        self.dut.i__valid.value = 0
        if words is not None:
            self.dut.settings.value = layouts.SETTINGS.const(words._asdict()).as_bits()
        await harness.pulse(self.dut.clk, self.dut[line])
        self.received = []
        if listen and self._listener is None:
            self._listener = cocotb.start_soon(self._listen())

    async def _listen(self) -> None:
        edge = RisingEdge(self.dut.clk)
        while True:
            await edge
            if self.dut.o__valid.value:
                self.received.append(int(self.dut.o__payload.value))
            else:
                await RisingEdge(self.dut.o__valid)

    async def send(self, payloads: Iterable[int], *, gap: int = 0) -> None:
        """Into the flow `i`, with `gap` idle cycles after each turn of the rails."""
        edge = RisingEdge(self.dut.clk)
        for number, payload in enumerate(payloads, start=1):
            self.dut.i__payload.value, self.dut.i__valid.value = payload, 1
            await edge
            self.dut.i__valid.value = 0
            if gap and number % self.rails == 0:
                await ClockCycles(self.dut.clk, gap)

    async def expect(self, payloads: list[int], what: object, **counters: int) -> None:
        await ClockCycles(self.dut.clk, DRAINING_CYCLES)
        harness.assert_same(self.received, payloads, str(what))
        assert {name: int(self.dut[name].value) for name in counters} == counters, what
        harness.tally("rows", len(payloads))
