"""Bench of the whole receiver."""

from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles

from lsdq_boards.export.receiver_runs import Run, receiver_runs
from lsdq_gateware.receiver import layouts
from lsdq_model.receiver.settings import cycles_per_bit
from lsdq_sim.benches import harness
from lsdq_sim.benches.receiver.rig import Rig, packed, pcm_payloads, side_by_side


def _payloads(run: Run) -> list[int]:
    layout = layouts.bits(run.settings.folds, run.settings.rails)
    lines = {"bits": run.bits > 0, "up": run.strobes > 0, "down": run.strobes < 0}
    return packed(layout, **{name: side_by_side(lines[name], 1) for name in layout.members})


@cocotb.test()
async def at_its_full_rate(dut: Any) -> None:
    rig, build = Rig(dut), harness.parameters()
    dut.o__ready.value = 1
    for run in receiver_runs(build["folds"], rig.rails)[:2]:
        await rig.reset(run.settings.words(), line="restart")
        start = get_sim_time("ps")
        await harness.Stream(dut, "i").send(_payloads(run))
        cycles = (get_sim_time("ps") - start) / harness.CLOCK_PERIOD_PS
        assert cycles <= len(run.bits) * cycles_per_bit(**build) + 8, f"{run.name} took {cycles} cycles"
        pcm, counters = run.expected()
        await rig.expect(pcm_payloads(pcm), run.name, **counters)


@cocotb.test()
async def with_its_output_stalled_and_restarted_when_full(dut: Any) -> None:
    rig, build = Rig(dut), harness.parameters()
    run = receiver_runs(build["folds"], rig.rails)[0]
    expected = pcm_payloads(run.expected()[0])
    for wanted in (3, len(expected)):
        dut.o__ready.value = 0
        await rig.reset(run.settings.words(), line="restart", listen=False)
        sender = cocotb.start_soon(harness.Stream(dut, "i").send(_payloads(run)))
        await ClockCycles(dut.clk, (len(run.bits) + 100) * cycles_per_bit(**build))
        assert not sender.done(), "the input should be held back"
        rig.received = await harness.Stream(dut, "o", stalls=0.9).receive(wanted)
        sender.cancel()
    await rig.expect(expected, run.name)
