"""Algorithm 1 as printed, and the baseline."""

import cmath

import numpy as np
import pytest

from lsdq.errors import InputError
from lsdq.recovery.spectral import Bounds, algorithm_one, recover_time_domain
from lsdq.recovery.spectral.algorithm import fold_spectrum
from lsdq.recovery.spectral.exponentials import count_exponentials, find_instants, fit_heights
from lsdq_model import ideal
from lsdq_model.lct import Matrix, convolve, dlct, down_chirp, random_signal, up_chirp

LENGTH = 20_000
PHASE = 2 * np.pi * np.arange(LENGTH) / LENGTH


def true_folds(run):
    steps = run.residue - np.roll(run.residue, 1)
    return np.flatnonzero(steps), steps[steps != 0]


def test_the_fold_spectrum_is_steps_one_to_three_as_the_paper_writes_them():
    matrix, period, length = Matrix.fractional_fourier(0.5), 0.02, 64
    chirp, duration, bins = matrix.chirp(period), period * length, np.arange(1, 20)
    bits = np.random.default_rng(0).choice([-1, 1], (length, 2)) @ [1, 1j]
    bits[-1] = 0  # so that the cyclic difference equals the linear one
    difference = cmath.sqrt(2j * np.pi * matrix.b) * down_chirp([1, -1], chirp)
    transformed = dlct(convolve(bits, difference, matrix, period)[:length], matrix, period, bins=bins)
    omega = bins * matrix.b * 2 * np.pi / duration
    demodulation = np.sqrt(duration) / (period * np.sqrt(-1j)) * np.exp(-1j * matrix.d * omega**2 / (2 * matrix.b))
    np.testing.assert_allclose(fold_spectrum(up_chirp(bits, chirp))[bins], -transformed * demodulation, atol=1e-9)


@pytest.mark.parametrize("method", ["pencil", "prony"])
@pytest.mark.parametrize("bin_count", [8, 9, 60])
def test_clean_exponentials_are_found_from_twice_as_many_bins(method, bin_count):
    instants, heights = np.array([0, 130, 400, 777]), np.array([1.2, -1.2j, 2.4, -1 + 1j])
    values = np.exp(-2j * np.pi * np.outer(11 + np.arange(bin_count), instants) / 1000) @ heights
    assert find_instants(values, 4, 1000, method).tolist() == instants.tolist()
    np.testing.assert_allclose(fit_heights(values, 11, instants, 1000), heights, atol=1e-9)


@pytest.mark.parametrize("count", [0, 1, 7])
def test_exponentials_are_counted_in_noise(count):
    random = np.random.default_rng(count)
    values = np.exp(-1j * np.outer(np.arange(200), 0.7 * np.arange(count))).sum(axis=1)
    assert count_exponentials(values + random.normal(0, 0.2, (200, 2)) @ [1, 1j], noise=0.5) == count


@pytest.mark.parametrize("told", [{}, {"fold_count": 8, "bounds": (3, 153, 43)}])
@pytest.mark.parametrize("order", [1, 2])
def test_the_pencil_recovers_a_chirped_signal_without_the_threshold(order, told):
    signal = down_chirp(1.5 * np.sin(PHASE) + 1j * np.sin(PHASE + 0.3), 1e-5)
    run = ideal.modulate(signal, order=order, chirp=1e-5)
    estimate = algorithm_one(run.bits, order=order, bandwidth=2 / LENGTH, chirp=1e-5, **told)
    instants, heights = true_folds(run)
    np.testing.assert_allclose(estimate.instants, instants, atol=2 - order)
    np.testing.assert_allclose(estimate.heights, heights, atol=0.03)
    assert np.mean(np.abs(estimate.signal - signal) ** 2) < 1e-4


def test_prony_recovers_a_few_folds_and_real_bits_give_a_real_signal():
    signal = 1.5 * np.sin(PHASE)
    run = ideal.modulate(signal)
    estimate = algorithm_one(run.bits, order=2, bandwidth=1 / LENGTH, method="prony", fold_count=4, bounds=(2, 42, 22))
    assert estimate.instants.tolist() == true_folds(run)[0].tolist()
    assert estimate.signal.dtype == np.float64
    assert np.mean((estimate.signal - signal) ** 2) < 1e-6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fold_count": 30, "bounds": Bounds(3, 43, 20)}, "half of M₂ − M₁, 20"),
        ({"fold_count": 1.5}, "whole number"),
        ({"bounds": (3, 20, 40)}, "M₃ ≤ M₂"),
        ({"bounds": (3, 20)}, "three bins"),
        ({"bounds": (3, 3000, 40)}, "beyond the record"),
        ({"bounds": (3, 30_000, 40)}, "at most"),
        ({"bandwidth": 0.2}, "oversample more"),
        ({"method": "music"}, "'pencil' or 'prony'"),
    ],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        algorithm_one(np.tile([1, -1], 1000), **{"order": 1, "bandwidth": 1e-3, **options})


@pytest.mark.parametrize("seed", range(3))
def test_the_baseline_finds_folds_that_are_far_apart(seed):
    signal = random_signal(LENGTH, 5 / LENGTH, seed=seed, peak=4.5, real=True, periodic=True)
    run = ideal.modulate(signal, order=1, threshold=1)
    estimate = recover_time_domain(run.bits, threshold=1, bandwidth=5 / LENGTH)
    instants, heights = true_folds(run)
    np.testing.assert_allclose(estimate.instants, instants, atol=2)
    np.testing.assert_array_equal(estimate.heights, heights)
    assert np.mean((estimate.signal + run.residue[0] - signal) ** 2) < 1e-5


def test_the_baseline_refuses_complex_bits():
    with pytest.raises(InputError, match="real bits"):
        recover_time_domain(np.full(100, 1 + 1j), threshold=1, bandwidth=0.01)
