"""Bench of the up-chirp."""

import math
from typing import Any

import cocotb
import numpy as np

from lsdq_gateware.converter import layouts
from lsdq_model import formats
from lsdq_model.fixed.chirp import ChirpGenerator
from lsdq_model.fixed.upchirp import upchirp
from lsdq_model.settings import Settings
from lsdq_sim.benches.converter import stimulus
from lsdq_sim.benches.converter.rig import PACES, Rig


@cocotb.test()
async def every_size_of_input_at_every_chirp(dut: Any) -> None:
    rig = Rig(dut, layouts.ENVELOPE, inputs=("i", "chirp"))
    await rig.reset()
    # An eighth of a turn takes a corner of the input range to √2 of full scale.
    for seed, rate in enumerate((*stimulus.CHIRPS, math.pi / 4, math.pi)):
        words = np.concatenate(
            [stimulus.noise(300, formats.SAMPLE, seed=seed), stimulus.full_scale_steps(100, seed=seed)]
        )
        chirp = ChirpGenerator(Settings(chirp=rate).words()).take(len(words))
        await rig.expect(upchirp(words, chirp), words, chirp, what=rate)
        await rig.expect_end()


@cocotb.test()
async def back_pressure_and_reset_mid_stream(dut: Any) -> None:
    rig, words = Rig(dut, layouts.ENVELOPE, inputs=("i", "chirp")), stimulus.noise(300, formats.SAMPLE, seed=1)
    chirp = ChirpGenerator(Settings(chirp=0.3).words()).take(len(words))
    for pace in PACES:
        await rig.reset()
        await rig.interrupt(upchirp(words, chirp), words, chirp)
        await rig.reset()
        await rig.expect(upchirp(words, chirp), words, chirp, pace=pace, what=pace)
        await rig.expect_end()
