"""The transforms against the paper's defining sums, written out with its kernel."""

import math
from fractions import Fraction

import numpy as np
import pytest

from lsdq_model.lct import Matrix, convolve, dlct, down_chirp, dtlct, interpolate, inverse_dlct, up_chirp
from lsdq_model.settings import Settings, SettingsError

PERIOD = 0.05
POSITIVE_B = [Matrix.fourier(), Matrix.fractional_fourier(math.pi / 16), Matrix.fresnel(2), Matrix(2, 0.5, 4, 1.5)]
OTHERS = [Matrix.fresnel(-1), Matrix.laplace(), Matrix.fractional_laplace(1.0), Matrix.gauss_weierstrass(0.2)]


def kernel(matrix, first, second):
    exponent = (matrix.a * first**2 - 2 * first * second + matrix.d * second**2) / (2 * matrix.b)
    return np.exp(-1j * exponent) / np.sqrt(-2j * np.pi * matrix.b)


def noise(length, seed=0):
    return np.random.default_rng(seed).standard_normal((length, 2)) @ [1, 1j]


@pytest.mark.parametrize("length", [16, 17])
@pytest.mark.parametrize("matrix", POSITIVE_B)
def test_the_dlct_and_its_inverse_are_the_defining_sums(matrix, length):
    signal, times = noise(length), PERIOD * np.arange(length)
    spacing = 2 * np.pi / (length * PERIOD) * matrix.b
    omega = spacing * np.fft.fftfreq(length, 1 / length)
    forward = PERIOD * np.sqrt(spacing) * kernel(matrix.inverse(), omega[:, None], times) @ signal
    np.testing.assert_allclose(dlct(signal, matrix, PERIOD), forward, atol=1e-10)
    backward = np.sqrt(spacing) * kernel(matrix, times[:, None], omega) @ signal
    np.testing.assert_allclose(inverse_dlct(signal, matrix, PERIOD), backward, atol=1e-10)


@pytest.mark.parametrize("matrix", [*POSITIVE_B, *OTHERS, Matrix.bargmann(), Matrix.bilateral_laplace(1)])
def test_the_inverse_undoes_the_dlct(matrix):
    signal = noise(9)
    np.testing.assert_allclose(inverse_dlct(dlct(signal, matrix, 0.3), matrix, 0.3), signal, atol=1e-9)


@pytest.mark.parametrize("matrix", [*POSITIVE_B, Matrix.fresnel(-1)])
def test_the_discrete_time_lct_is_the_inner_product_with_the_kernel(matrix):
    signal, omega = noise(40), np.linspace(-30, 30, 13)
    expected = PERIOD * kernel(matrix, PERIOD * np.arange(40), omega[:, None]).conj() @ signal
    np.testing.assert_allclose(dtlct(signal, matrix, PERIOD, omega), expected, atol=1e-10)


@pytest.mark.parametrize("matrix", POSITIVE_B + OTHERS)
def test_the_product_theorem(matrix):
    first, second, omega = noise(12, 1), noise(7, 2), np.linspace(-2, 2, 9)
    product = dtlct(first, matrix, PERIOD, omega) * dtlct(second, matrix, PERIOD, omega)
    expected = np.exp(-1j * matrix.d * omega**2 / (2 * matrix.b)) / PERIOD * product
    np.testing.assert_allclose(dtlct(convolve(first, second, matrix, PERIOD), matrix, PERIOD, omega), expected, 1e-9)


@pytest.mark.parametrize("matrix", POSITIVE_B)
def test_interpolation_finds_a_bandlimited_signal_between_its_samples(matrix):
    def signal(time):
        return np.sinc((time - 10) / (16 * PERIOD)) ** 8 * np.exp(-1j * matrix.a / (2 * matrix.b) * time**2)

    times = np.linspace(9, 11, 57)
    found = interpolate(signal(PERIOD * np.arange(400)), matrix, PERIOD, times)
    np.testing.assert_allclose(found, signal(times), atol=1e-9)


def test_a_transform_that_would_overflow_is_refused_but_its_low_bins_are_not():
    matrix = Matrix.gauss_weierstrass(1)
    with pytest.raises(SettingsError, match="lower frequencies"):
        dlct(noise(1000), matrix, 1e-3)
    assert np.isfinite(dlct(noise(1000), matrix, 1e-3, bins=[-2, 0, 2])).all()


@pytest.mark.parametrize("chirp", [0.3, -1e-3, 1e-3 + 2e-3j])
def test_chirping_multiplies_by_m_and_back(chirp):
    signal, indices = noise(20), np.arange(-5, 15)
    envelope = up_chirp(signal, chirp, first_index=-5)
    np.testing.assert_allclose(envelope, signal * np.exp(1j * chirp * indices**2), atol=1e-12)
    np.testing.assert_allclose(down_chirp(envelope, chirp, first_index=-5), signal, atol=1e-12)


def test_the_phase_is_exact_after_a_million_million_turns():
    index = 10**8
    turns = Fraction(1.1e-5) / Fraction(math.tau) * index**2 % 1
    assert up_chirp([1], 1.1e-5, first_index=index)[0] == pytest.approx(np.exp(2j * np.pi * float(turns)), abs=1e-9)
    settings = Settings(chirp=1e-3, first_index=index)
    hardware = np.exp(2j * np.pi * settings.words().start_phase / 2**64)
    assert up_chirp([1], settings.chirp, first_index=index)[0] == pytest.approx(hardware, abs=1e-12)
