import cmath

import numpy as np
import pytest

from lsdq_model import fixed, ideal
from lsdq_model.lct import Matrix, convolve, down_chirp, random_signal, up_chirp
from lsdq_model.settings import Settings, SettingsError


def test_sigma_delta_by_hand():
    run = ideal.modulate(np.full(8, 0.5), order=1, threshold=None)
    assert run.bits.tolist() == [1, 1, -1, 1, 1, 1, -1, 1]
    assert run.state.tolist() == [-0.5, -1, 0.5, 0, -0.5, -1, 0.5, 0]


@pytest.mark.parametrize("order", [1, 2])
def test_the_sign_of_zero_is_plus_one(order):
    assert ideal.modulate(np.zeros(1, complex), order=order).bits[0] == 1 + 1j


def test_the_modulo_is_centred_and_half_open():
    values = np.array([-3.5, -1.5, -0.5, 0.25, 0.5, 1.25, 100.5])
    expected = np.array([-0.5, -0.5, -0.5, 0.25, -0.5, 0.25, -0.5])
    assert np.array_equal(ideal.modulo(values + 1j * values[::-1], 0.5), expected + 1j * expected[::-1])
    assert np.array_equal(ideal.modulate(values, threshold=0.5).folded, expected)


def test_hysteresis_folds_late_and_stays_folded():
    signal = np.array([0.7, 0.75, 0.5, 0.25, 0.2, -0.75, -0.8, 9.0])
    assert ideal.modulate(signal, threshold=0.5, hysteresis=0.25).residue.tolist() == [0, 1, 1, 1, 0, 0, -1, 9]


@pytest.mark.parametrize("chirp", [0.0, 3e-3, -0.7, 1e-4 + 1e-6j])
@pytest.mark.parametrize(("order", "weight"), [(1, 1.0), (2, 1.0), (2, 0.5)])
def test_the_loop_follows_the_printed_equations(order, weight, chirp):
    signal = random_signal(300, 0.01, seed=5, peak=3, chirp=chirp)
    run = ideal.modulate(signal, order=order, weight=weight, chirp=chirp, first_index=7)
    x = u = 0
    for n, (sample, bit, state) in enumerate(zip(signal, run.bits, run.state, strict=True), start=7):
        m, turn = cmath.exp(1j * chirp * n**2), cmath.exp(-1j * chirp * (2 * n - 1))
        g = ideal.modulo(m * sample, 0.6) / m
        decision = turn * u + g + (weight * turn * x if order == 2 else 0)
        q = complex(np.sign(decision.real), np.sign(decision.imag))
        x = g - q + (turn * x if order == 2 else 0)
        u = x + turn * u
        assert bit == q
        assert state == pytest.approx(u, abs=1e-6)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "matrix", [Matrix.fractional_fourier(0.3), Matrix.fresnel(2), Matrix.gauss_weierstrass(40), Matrix.bargmann()]
)
def test_the_noise_is_the_state_through_the_lct_difference_filter(matrix, order):
    period, length = 1 / 500, 500
    chirp = matrix.chirp(period)
    signal = random_signal(length, 0.004, seed=1, peak=2, chirp=chirp)
    run = ideal.modulate(signal, order=order, threshold=0.4, chirp=chirp)
    difference = cmath.sqrt(2j * np.pi * matrix.b) * down_chirp([1, -1], chirp)
    noise = run.state
    for _ in range(order):
        noise = convolve(noise, difference, matrix, period)[:length]
    np.testing.assert_allclose(run.bits, down_chirp(run.folded, chirp) - noise, atol=1e-9)
    np.testing.assert_allclose(run.folded + run.residue, up_chirp(signal, chirp), atol=1e-12)
    assert np.abs(run.state).max() < 16


@pytest.mark.parametrize(
    ("signal", "options", "cause"),
    [
        ([[0.0]], {}, "one dimension"),
        ([0, np.nan], {}, "sample 1"),
        ([0.0], {"order": 5}, "order"),
        ([0.0], {"threshold": 0}, "threshold"),
        ([0.0], {"hysteresis": -1}, "hysteresis"),
        (np.zeros(1000), {"chirp": 0.01j}, "within 173 samples"),
    ],
)
def test_unusable_input_is_refused(signal, options, cause):
    with pytest.raises(SettingsError, match=cause):
        ideal.modulate(signal, **options)


@pytest.mark.parametrize(("order", "chirp", "carrier"), [(1, 0.0, 0.3), (2, 0.0, -2.1), (2, 1e-5, 0.7), (3, 0.0, 0.02)])
def test_both_models_put_the_noise_notch_on_the_carrier(order, chirp, carrier):
    settings = Settings(order=order, threshold=0.4, chirp=chirp, carrier=carrier, first_index=-700)
    n = np.arange(8192) - 700
    turn = np.exp(1j * (carrier * n - chirp * n**2))
    signal = random_signal(len(n), 5e-4, seed=2, peak=3) * turn
    run = ideal.modulate(
        signal, order=order, threshold=settings.threshold, chirp=chirp, carrier=carrier, first_index=-700
    )
    assert run.folded == pytest.approx(ideal.modulo(signal / turn, settings.threshold))
    for bits in (run.bits, fixed.modulate(signal, settings)):
        noise = np.abs(np.fft.fft((bits / turn - run.folded) * np.hanning(len(n))))
        assert noise[np.r_[:8, -8:0]].max() < 0.02 * noise.mean()
