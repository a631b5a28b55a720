"""Bench of the fold."""

import math
from typing import Any

import cocotb
import numpy as np
from numpy.typing import NDArray

from lsdq_gateware.converter import layouts
from lsdq_gateware.converter.fold import MOST_CYCLES
from lsdq_model import formats
from lsdq_model.fixed.fold import Fold
from lsdq_model.settings import MAX_THRESHOLD, MIN_THRESHOLD, Settings
from lsdq_sim.benches.converter import stimulus
from lsdq_sim.benches.converter.rig import PACES, Rig

_CASES = [
    Settings(threshold=threshold, hysteresis=share * threshold)
    for threshold in (MIN_THRESHOLD, 0.6, 1.0, MAX_THRESHOLD)
    for share in (0, 0.3, 1)
] + [Settings(fold=False)]


async def _fold(rig: Rig, settings: Settings, words: NDArray[np.int32], pace: tuple[float, float] = PACES[0]) -> None:
    model = Fold(settings.words())
    await rig.reset(settings)
    await rig.expect(model.process(words), words, pace=pace, what=settings)
    await rig.expect_end(folds=model.folds)


def _largest_jumps(length: int, seed: int) -> NDArray[np.int32]:
    return (math.sqrt(2) * stimulus.full_scale_steps(length, seed=seed)).astype(np.int32)


@cocotb.test()
async def exact_threshold_values(dut: Any) -> None:
    rig = Rig(dut, layouts.ENVELOPE)
    for seed, settings in enumerate(_CASES):
        await _fold(rig, settings, stimulus.threshold_values(400, settings, seed=seed))


@cocotb.test()
async def jumps_of_every_size(dut: Any) -> None:
    rig = Rig(dut, layouts.ENVELOPE)
    for seed, settings in enumerate(_CASES):
        words = np.concatenate([_largest_jumps(60, seed), stimulus.noise(200, formats.SAMPLE, seed=seed)])
        await _fold(rig, settings, words)


@cocotb.test()
async def takes_a_bounded_time(dut: Any) -> None:
    rig, words = Rig(dut, layouts.ENVELOPE), _largest_jumps(40, seed=1)
    settings = Settings(threshold=MIN_THRESHOLD)
    model, longest = Fold(settings.words()), 0
    await rig.reset(settings)
    for row in words[:, np.newaxis]:
        await rig.expect(model.process(row), row, what=row)
        longest = max(longest, rig.cycles - 1)  # one cycle is the bench's, to take the result
    assert MOST_CYCLES - 4 <= longest <= MOST_CYCLES, f"the longest took {longest} cycles"


@cocotb.test()
async def an_unset_threshold_does_not_hang(dut: Any) -> None:
    rig, words = Rig(dut, layouts.ENVELOPE), _largest_jumps(20, seed=2)
    dut.settings.value = layouts.SETTINGS.const({"fold": 1, "threshold": 0}).as_bits()
    await rig.reset()
    await rig.expect(words, words, what="λ = 0")
    await rig.expect_end(folds=0)


@cocotb.test()
async def back_pressure_and_reset_mid_stream(dut: Any) -> None:
    rig, settings = Rig(dut, layouts.ENVELOPE), Settings(hysteresis=0.1)
    words = stimulus.smooth(300, peak=20, period=30, seed=1)
    for pace in PACES:
        await rig.reset(settings)
        await rig.interrupt(Fold(settings.words()).process(words), words)
        await _fold(rig, settings, words, pace)
