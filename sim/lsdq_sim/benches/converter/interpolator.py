"""Bench of the interpolator."""

from typing import Any

import cocotb
import numpy as np

from lsdq_gateware.converter import layouts
from lsdq_model import formats
from lsdq_model.fixed.interpolator import Interpolator
from lsdq_model.settings import Settings
from lsdq_sim.benches.converter import stimulus
from lsdq_sim.benches.converter.rig import PACES, Rig


@cocotb.test()
async def every_factor(dut: Any) -> None:
    rig = Rig(dut, layouts.SAMPLE)
    for factor_log2 in range(formats.MAX_INTERPOLATION.bit_length()):
        settings, length = Settings(interpolation=1 << factor_log2), max(4, 128 >> factor_log2)
        # Alternating ends of the range drive every comb and integrator as far as it can go.
        alternating = np.resize([[formats.SAMPLE.lowest, formats.SAMPLE.highest]], (6, 2)).astype(np.int32)
        alternating[::2] = ~alternating[::2]
        steps = stimulus.full_scale_steps(length, seed=factor_log2)
        words = np.concatenate([alternating, steps, stimulus.noise(length, formats.SAMPLE, seed=factor_log2)])
        await rig.reset(settings)
        await rig.expect(Interpolator(settings.words()).process(words), words, what=settings)
        await rig.expect_end()


@cocotb.test()
async def back_pressure_and_reset_mid_stream(dut: Any) -> None:
    rig, settings = Rig(dut, layouts.SAMPLE), Settings(interpolation=4)
    words = stimulus.noise(100, formats.SAMPLE, seed=1)
    expected = Interpolator(settings.words()).process(words)
    for pace in PACES:
        await rig.reset(settings)
        await rig.interrupt(expected, words)
        await rig.reset()
        await rig.expect(expected, words, pace=pace, what=pace)
        await rig.expect_end()
