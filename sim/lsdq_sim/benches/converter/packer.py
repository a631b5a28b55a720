"""Bench of the packer."""

from typing import Any

import cocotb
import numpy as np

from lsdq_model.fixed.packer import Packer
from lsdq_sim.benches.converter.rig import PACES, Rig


@cocotb.test()
async def back_pressure_and_reset_mid_stream(dut: Any) -> None:
    rig = Rig(dut, None)
    for left_over, pace in enumerate(PACES, start=1):
        bits = np.random.default_rng(left_over).integers(0, 2, (1000 + left_over, 2), np.uint8)
        await rig.reset()
        await rig.interrupt(Packer().process(bits), bits)
        await rig.reset()
        await rig.expect(Packer().process(bits), bits, pace=pace, what=pace)
        await rig.expect_end()
