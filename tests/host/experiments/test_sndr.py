"""The SNDR routine, on signals whose answer is known."""

import math

import numpy as np
import pytest

from lsdq.experiments.sweep.sndr import (
    effective_bits,
    input_rounding_sndr,
    linear_model_slope,
    linear_model_sndr,
    measure_sndr,
)
from lsdq_model import formats

LENGTH = 1 << 16
PHASE = math.tau * np.arange(LENGTH) / LENGTH
WHOLE_BAND = LENGTH // 2 - 1


@pytest.mark.parametrize("wave", [np.cos, lambda phase: np.exp(1j * phase)], ids=["real", "complex"])
def test_spurs_in_band_count_and_an_offset_or_a_tone_out_of_band_does_not(wave):
    spurs = 3e-8 * wave(69 * PHASE + 1) + 4e-8 * wave(-40 * PHASE)
    record = 0.5 * wave(23 * PHASE + 0.3) + spurs + 7 + 2 * wave(130 * PHASE)
    assert measure_sndr(record, 23, 128) == pytest.approx(140, abs=1e-4)


def test_the_image_of_a_complex_tone_is_distortion():
    assert measure_sndr(np.exp(23j * PHASE) + 0.01 * np.exp(-23j * PHASE), 23, 128) == pytest.approx(40)


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_an_ideal_quantiser_has_its_own_number_of_bits(bits):
    record = np.floor(2 ** (bits - 1) * np.sin(1021 * PHASE + 0.1))
    assert effective_bits(measure_sndr(record, 1021, WHOLE_BAND)) == pytest.approx(bits, abs=0.04)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_shaped_white_noise_meets_the_linear_model(order):
    noise = np.diff(np.random.default_rng(order).uniform(-1, 1, LENGTH + order), order)
    sndr = measure_sndr(0.5 * np.cos(23 * PHASE) + noise, 23, LENGTH // 32)
    assert sndr == pytest.approx(linear_model_sndr(order, 16, 0.5), abs=0.5)


def test_an_octave_gains_9_and_15_db():
    assert [linear_model_slope(1), linear_model_slope(2)] == pytest.approx([9.03, 15.05], abs=0.01)


def test_rounding_the_input_leaves_the_stated_ceiling():
    words = formats.quantise(0.5 * np.cos(1021 * PHASE + 0.1))[:, 0]
    assert measure_sndr(words, 1021, LENGTH // 8) == pytest.approx(input_rounding_sndr(4, 0.5), abs=0.4)


def test_a_tone_outside_the_band_is_refused():
    with pytest.raises(ValueError, match="the tone must be"):
        measure_sndr(np.cos(200 * PHASE), 200, 128)
