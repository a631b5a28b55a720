"""Bench of the chirp generator."""

import math
from typing import Any

import cocotb

from lsdq_gateware.converter import layouts
from lsdq_model.fixed.chirp import INDEX_BITS, ChirpGenerator
from lsdq_model.settings import Settings
from lsdq_sim.benches.converter import stimulus
from lsdq_sim.benches.converter.rig import PACES, Rig


@cocotb.test()
async def every_chirp_from_any_index(dut: Any) -> None:
    rig = Rig(dut, layouts.CHIRP, inputs=())
    # The last three put the phase exactly on the edges of the quadrants.
    for chirp in (*stimulus.CHIRPS, math.pi, math.pi / 2, -math.pi / 8):
        for first_index in (0, -100, 10**12):
            settings = Settings(chirp=chirp, first_index=first_index)
            await rig.reset(settings)
            await rig.expect(ChirpGenerator(settings.words()).take(200), what=settings)


@cocotb.test()
async def every_row_of_the_table(dut: Any) -> None:
    rig, rows = Rig(dut, layouts.CHIRP, inputs=()), 1 << INDEX_BITS
    # So far out, a slow chirp is a tone: this one moves on by 0.9 of a row each sample, for more than a turn.
    settings = Settings(chirp=1e-12, first_index=round(0.9 * math.pi / 2 / rows / 2e-12))
    await rig.reset(settings)
    await rig.expect(ChirpGenerator(settings.words()).take(5 * rows), what=settings)


@cocotb.test()
async def back_pressure_and_reset_mid_stream(dut: Any) -> None:
    rig, settings = Rig(dut, layouts.CHIRP, inputs=()), Settings(chirp=-0.3, first_index=5)
    expected = ChirpGenerator(settings.words()).take(300)
    for pace in PACES:
        await rig.reset(settings)
        await rig.interrupt(expected)
        await rig.reset()
        await rig.expect(expected, pace=pace, what=pace)
