"""Each block of the fixed-point model against what it stands for, worked out another way."""

import math
from fractions import Fraction

import numpy as np
import pytest

from lsdq_model import formats, ideal
from lsdq_model.fixed.chirp import ChirpGenerator
from lsdq_model.fixed.fold import Fold
from lsdq_model.fixed.interpolator import Interpolator
from lsdq_model.fixed.packer import Packer
from lsdq_model.fixed.upchirp import upchirp
from lsdq_model.settings import MAX_THRESHOLD, MIN_THRESHOLD, Settings
from lsdq_sim.benches.converter import stimulus


def levels(rows, number):
    return rows @ [1, 1j] / number.one


@pytest.mark.parametrize("factor", [1, 2, 4, 8, 16, 32, 64, 128, 256])
def test_the_interpolator_is_four_boxcars_rounded_once(factor):
    words = np.concatenate([stimulus.full_scale_steps(30, seed=1), stimulus.noise(30, formats.SAMPLE, seed=1)])
    result = Interpolator(Settings(interpolation=factor).words()).process(words)
    for rail in range(2):
        exact = np.zeros(len(words) * factor, np.int64)
        exact[::factor] = words[:, rail]
        for _ in range(formats.CIC_ORDER):
            exact = np.convolve(exact, np.ones(factor, np.int64))[: len(exact)]
        gain = factor ** (formats.CIC_ORDER - 1)
        assert np.array_equal(result[:, rail], (exact + gain // 2) // gain)


@pytest.mark.parametrize("first_index", [0, -1000, 10**12])
@pytest.mark.parametrize("chirp", [1e-11, 3e-6, 0.731, -0.01, math.pi])
def test_the_chirp_is_exact_to_its_last_places_at_any_index(chirp, first_index):
    settings = Settings(chirp=chirp, first_index=first_index)
    step = round(Fraction(settings.chirp) / Fraction(math.tau) * 2**64)
    turns = [step * n * n % 2**64 / 2**64 for n in range(first_index, first_index + 5000)]
    error = levels(ChirpGenerator(settings.words()).take(5000), formats.CHIRP) - np.exp(2j * np.pi * np.array(turns))
    assert np.abs(error).max() < 2.5 / formats.CHIRP.one


def test_the_chirp_has_no_error_of_gain_or_phase_on_average():
    settings, n = Settings(chirp=1e-5), np.arange(200_000)
    ratio = levels(ChirpGenerator(settings.words()).take(len(n)), formats.CHIRP) / np.exp(1j * settings.chirp * n * n)
    assert abs(ratio.mean() - 1) < 2e-8


def test_the_chirp_is_exact_at_the_quarter_turns():
    words = Settings().words()._replace(start_frequency=formats.PHASE.one // 4)
    assert levels(ChirpGenerator(words).take(4), formats.CHIRP).tolist() == [1, 1j, -1, -1j]


def test_the_upchirp_is_the_rounded_product_up_to_root_two_of_full_scale():
    words = np.concatenate([stimulus.full_scale_steps(5000, seed=1), stimulus.noise(50_000, formats.SAMPLE, seed=1)])
    chirp = ChirpGenerator(Settings(chirp=0.731).words()).take(len(words))
    envelope = upchirp(words, chirp)
    error = envelope @ [1, 1j] - words @ [1, 1j] * levels(chirp, formats.CHIRP)
    assert np.abs(error.view(float)).max() <= 1 / 2 + 2 / 64
    assert abs(error.mean()) < 1 / 64
    assert 1.41 * formats.SAMPLE.highest < envelope.max() <= formats.ENVELOPE.highest


def test_the_upchirp_changes_nothing_without_a_chirp():
    words = stimulus.noise(1000, formats.SAMPLE, seed=1)
    assert np.array_equal(upchirp(words, ChirpGenerator(Settings().words()).take(len(words))), words)


@pytest.mark.parametrize("share", [0, 0.3, 1])
@pytest.mark.parametrize("threshold", [MIN_THRESHOLD, 0.6, 1.0, MAX_THRESHOLD])
def test_the_fold_is_the_float_one_for_edges_and_any_jump(threshold, share):
    settings = Settings(threshold=threshold, hysteresis=share * threshold)
    words = np.concatenate(
        [stimulus.threshold_values(2000, settings, seed=1), stimulus.noise(2000, formats.SAMPLE, seed=1)]
    )
    fold = Fold(settings.words())
    run = ideal.modulate(levels(words, formats.SAMPLE), threshold=settings.threshold, hysteresis=settings.hysteresis)
    assert np.array_equal(levels(fold.process(words), formats.ENVELOPE), run.folded)
    assert fold.folds == np.abs(np.diff(run.residue, prepend=0).view(float)).sum() / (2 * settings.threshold)


def test_the_fold_keeps_minus_the_threshold_and_moves_plus_the_threshold():
    words = Settings().words()
    edge = words.threshold
    assert Fold(words).process(np.array([[edge, -edge]], np.int32)).tolist() == [[-edge, -edge]]


def test_the_packer_puts_the_first_real_rail_in_the_lowest_bit():
    packer = Packer()
    assert packer.process(np.array([[1, 0], [0, 0], [0, 1]], np.uint8)).size == 0
    packed = packer.process(np.array([[1, 1], [1, 1]], np.uint8))
    assert packed.tolist() == [0b11_10_00_01]
    assert formats.unpack_rails(packed).tolist() == [[1, -1], [-1, -1], [-1, 1], [1, 1]]
