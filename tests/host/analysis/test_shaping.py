import numpy as np
import pytest
from scipy import signal, special

import lsdq
from lsdq.analysis.shaping import Density, fit_shaping, loop_noise
from lsdq.analysis.unfolding import Excerpt
from lsdq_model import Faults, ideal

TONE = 0.4 * np.sin(2 * np.pi * 3.3e-4 * np.arange(1 << 17))


@pytest.mark.parametrize("floor", [0, 1e-4])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_slope_gives_the_order(order, floor):
    bits = ideal.modulate(TONE, order=order, threshold=None, faults=Faults(loop_noise=floor)).bits
    found = fit_shaping(Density.of([bits]))
    assert found.order == order
    assert found.slope == pytest.approx(20 * order, rel=0.1)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_errors_of_a_real_folder_do_not_hide_the_slope(order):
    made = ideal.modulate(5 * np.sin(1e-3 * np.arange(1 << 18)), order=order, faults=Faults(settling=2, gain_up=0.02))
    folds = np.flatnonzero(np.diff(made.counts)) + 1
    assert fit_shaping(loop_noise(Excerpt([made.bits], [made.bits + 1.2 * made.counts], [folds]))).order == order


def error_feedback(order, corner, osr):
    """The bits of a loop with Butterworth poles and its zeros spread over the band."""
    zeros = np.poly(np.exp(1j * np.pi / osr * special.roots_legendre(order)[0])).real
    poles = signal.butter(order, corner, "high")[1]
    taps = list(zip((zeros - poles)[1:].tolist(), poles[1:].tolist(), strict=True))
    state, bits = [0.0] * (order + 1), []
    for value in TONE[: 1 << 16].tolist():
        shaped = state[0]
        bits.append(1.0 if value + shaped >= 0 else -1.0)
        error = bits[-1] - value - shaped
        state[:order] = [later + b * error - a * shaped for later, (b, a) in zip(state[1:], taps, strict=True)]
    return np.array(bits)


@pytest.mark.parametrize("osr", [32, 64])
@pytest.mark.parametrize(("order", "corner"), [(3, 0.125), (4, 0.095), (5, 0.075)])
def test_zeros_spread_over_the_band_do_not_hide_the_order(order, corner, osr):
    found = fit_shaping(Density.of([error_feedback(order, corner, osr)]))
    assert (found.order, found.start) == (order, pytest.approx(0.5 / osr, rel=0.1))


def test_the_idle_tones_of_a_first_order_loop_do_not_steepen_it():
    assert fit_shaping(Density.of([ideal.modulate(TONE / 20, order=1, threshold=None).bits])).order == 1


def test_random_bits_have_no_shaping():
    assert fit_shaping(Density.of([np.random.default_rng(0).choice([-1.0, 1.0], 1 << 16)])) is None


@pytest.mark.parametrize("period", [1000, 1024, 4096])
@pytest.mark.parametrize("amplitude", [0.1, 0.25, 0.5, 0.7])
def test_a_coherent_tone_does_not_hide_a_first_order_loop(period, amplitude):
    tone = amplitude * np.sin(2 * np.pi * np.arange(1 << 16) / period)
    assert fit_shaping(Density.of([ideal.modulate(tone, order=1, threshold=None).bits])).order == 1


@pytest.mark.parametrize(("period", "amplitude"), [(256, 0.1), (512, 0.05), (1024, 0.02), (4096, 0.003)])
def test_a_first_order_loop_is_known_by_its_idle_tones_under_a_small_input(tmp_path, period, amplitude):
    tone = amplitude * np.sin(2 * np.pi * np.arange(1 << 16) / period)
    np.save(tmp_path / "bits.npy", ideal.modulate(tone, order=1, threshold=None).bits)
    bits = lsdq.read_bits(tmp_path / "bits.npy", bit_rate=1e6)
    assert lsdq.analyse(bits, bandwidth=5000, nominal=lsdq.Nominal(fold=False)).implied_order == 1
