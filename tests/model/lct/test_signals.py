import numpy as np
import pytest
from scipy.signal import windows

from lsdq_model.lct import Matrix, dlct, random_signal, series_signal, up_chirp
from lsdq_model.settings import SettingsError


@pytest.mark.parametrize("periodic", [False, True])
def test_a_random_signals_envelope_is_bandlimited(periodic):
    signal = random_signal(4000, 0.01, seed=3, peak=5, chirp=1e-3, periodic=periodic)
    envelope = up_chirp(signal, 1e-3)
    outside = np.abs(np.fft.fftfreq(4000)) > 0.013
    assert np.abs(signal).max() == pytest.approx(5)
    assert np.abs(np.fft.fft(envelope * windows.kaiser(4000, 25))[outside]).max() < 1e-6
    assert (np.abs(np.fft.fft(envelope)[outside]).max() < 1e-6) == periodic


def test_the_seed_decides_the_signal():
    first, again, other = (random_signal(100, 0.05, seed=seed, real=True) for seed in (1, 1, 2))
    assert first.dtype == np.float64
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_record_shorter_than_a_cycle_still_moves():
    assert np.ptp(random_signal(100, 1e-4, seed=0, real=True)) > 1e-3


def test_the_papers_signal_has_positive_coefficients_in_its_band_alone():
    matrix = Matrix.fractional_fourier(0.4)
    coefficients = dlct(series_signal(200, 4, matrix, 1 / 200, seed=0), matrix, 1 / 200, bins=np.arange(-100, 100))
    assert np.abs(coefficients.imag).max() < 1e-12
    assert np.flatnonzero(coefficients.real > 1e-12).tolist() == list(range(96, 105))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: random_signal(0, 0.1, seed=0), "length"),
        (lambda: random_signal(10, 0.5, seed=0), "bandwidth"),
        (lambda: series_signal(10, 5, Matrix.fourier(), 1, seed=0), "highest_bin"),
        (lambda: series_signal(10, 2, Matrix.fresnel(1), 1, seed=0, real=True), "not bandlimited"),
    ],
)
def test_impossible_signals_are_refused(make, cause):
    with pytest.raises(SettingsError, match=cause):
        make()
