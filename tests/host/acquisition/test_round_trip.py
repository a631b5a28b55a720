import numpy as np
import pytest

import lsdq
from lsdq import InputError, Options, Signal
from lsdq.acquisition.round_trip import measure
from tests.host.inputs import smooth, snr_db, swept


def run(signal, **options):
    return lsdq.run(signal, Options(**options), port="model")


@pytest.mark.parametrize("real", [True, False])
def test_full_band_noise_returns_to_its_last_sample_in_its_own_units(real):
    noise = np.random.default_rng(1).standard_normal((300, 2)) @ ([1, 0] if real else [1, 1j])
    signal = Signal(1e-4 * noise, 48_000, start_time=-0.25)
    trip = run(signal)
    assert trip.signal.samples.dtype == signal.samples.dtype
    assert (trip.signal.rate, trip.signal.start_time) == (48_000, -0.25)
    assert snr_db(signal.samples, trip.signal.samples) > 100
    assert trip.accuracy.snr_db == pytest.approx(snr_db(signal.samples, trip.signal.samples))
    assert trip.folds == trip.counters.folds > 100
    assert not trip.unreliable
    assert not trip.warnings


@pytest.mark.parametrize("osr", [96, 100, 255, 2048])
def test_any_osr_lines_up_with_the_input(osr):
    signal = smooth(60)
    assert snr_db(signal.samples, run(signal, osr=osr).signal.samples) > 70


def test_an_oversampled_input_goes_in_as_it_is():
    signal = Signal(np.sin(np.arange(20_000) / 400 + 1), 1.0)
    trip = run(signal, osr=1, bandwidth=1e-3)
    assert trip.settings.interpolation == 1
    assert snr_db(signal.samples, trip.signal.samples) > 90


@pytest.mark.parametrize("chirp_rate", [6000.0, -6000.0])
def test_following_the_sweep_gains_over_ignoring_it(chirp_rate):
    signal = swept(chirp_rate=chirp_rate, bandwidth=40)
    following = run(signal, chirp_rate=chirp_rate, bandwidth=50)
    ignoring = run(signal)
    assert following.accuracy.snr_db > ignoring.accuracy.snr_db + 10 > 80
    assert not following.warnings


def test_a_sweep_that_aliases_in_the_file_is_still_followed():
    signal = swept(chirp_rate=80_000, bandwidth=40)
    assert run(signal, chirp_rate=80_000, bandwidth=50).accuracy.snr_db > 90


def test_a_transform_is_the_chirp_rate_that_its_matrix_implies():
    signal = swept(chirp_rate=-500 / np.pi, bandwidth=40, length=500)
    assert run(signal, transform="fresnel:0.001", bandwidth=50).settings.chirp == pytest.approx(
        run(signal, chirp_rate=-500 / np.pi, bandwidth=50).settings.chirp
    )


def test_a_real_input_stays_real_under_a_transform():
    signal = smooth()
    trip = run(signal, transform="frft:0.001")
    assert trip.signal.samples.dtype == np.float64
    assert trip.accuracy.snr_db > 90


@pytest.mark.parametrize("samples", [np.zeros(50), np.full(50, -3e7), np.array([2.0]), np.array([1.0, -1.0])])
@pytest.mark.parametrize("bandwidth", [None, 2.0])
def test_silent_constant_and_tiny_inputs_just_work(samples, bandwidth):
    if bandwidth and np.ptp(samples):
        bandwidth = 50.0
    trip = run(Signal(samples, 100), bandwidth=bandwidth)
    assert not trip.unreliable
    assert trip.signal.samples == pytest.approx(samples, rel=1e-3, abs=1e-4)


def test_dense_folds_are_foretold_and_then_flagged():
    signal = Signal(np.random.default_rng(2).standard_normal(200), 1000)
    told = []
    trip = lsdq.run(signal, Options(osr=8), port="model", notify=told.append)
    assert "too dense" in told[1]
    wrong = np.abs(trip.signal.samples - signal.samples) > 0.1
    assert wrong.any()
    for doubt in trip.unreliable:
        wrong[doubt.start : doubt.stop] = False
    assert not wrong.any()


def test_the_level_after_a_lost_stretch_is_fixed_by_the_end_of_the_stream(tmp_path):
    time = np.arange(900)
    burst = np.where(np.abs(time - 450) < 60, 0.4 * np.sin(2.5 * time), 0)
    signal = Signal(0.6 * np.tanh((time - 450) / 30) + burst, 1000)
    lsdq.capture(signal, tmp_path / "c", Options(osr=32, peak=24), port="model")
    result = lsdq.reconstruct(tmp_path / "c")
    assert result.unreliable
    assert max(doubt.stop for doubt in result.unreliable) < 750
    assert result.signal.samples[750:] == pytest.approx(signal.samples[750:], abs=0.02)


def test_without_the_fold_a_small_signal_returns_and_a_large_one_is_flagged():
    small, large = run(smooth(), fold=False, peak=0.5), run(smooth(), fold=False)
    assert small.accuracy.snr_db > 70
    assert not small.unreliable
    assert "overload" in large.warnings[0]
    assert large.unreliable


@pytest.mark.parametrize("method", ["pencil", "prony"])
def test_the_papers_methods_take_a_short_capture(method):
    signal = Signal(np.hanning(40), 100)
    trip = lsdq.run(signal, Options(peak=2.5, osr=512), port="model", method=method)
    assert trip.folds == trip.counters.folds >= 4
    assert trip.accuracy.snr_db > 40


def test_a_band_that_leaves_no_room_is_refused_before_the_run():
    told = []
    with pytest.raises(InputError, match="raise --osr"):
        lsdq.run(smooth(), Options(osr=1), port="model", notify=told.append)
    assert not told


def test_measure_against_a_known_error():
    accuracy = measure(np.array([3.0, 5.0]) * 1e-170, np.array([3.1, 4.9]) * 1e-170)
    assert accuracy.snr_db == pytest.approx(10 * np.log10(17 / 0.01))
    assert accuracy.ac_snr_db == pytest.approx(20)
    assert measure(np.zeros(3), np.ones(3)).snr_db is None


@pytest.mark.parametrize("hertz", [45, 48, 50])
@pytest.mark.parametrize("phase", [0, 1, 2])
def test_a_tone_at_the_edge_of_the_band_keeps_its_level(hertz, phase):
    signal = Signal(np.sin(2 * np.pi * hertz * np.arange(400) / 1000 + phase), 1000)
    trip = run(signal, bandwidth=50)
    assert trip.accuracy.snr_db > 70
    assert not trip.unreliable
    assert not trip.warnings


@pytest.mark.parametrize("chirp_rate", [0, 300])
def test_what_lies_outside_the_band_is_lost_and_does_no_other_harm(chirp_rate):
    time = np.arange(1000) / 1000
    chirp = np.exp(1j * np.pi * chirp_rate * time**2)
    wanted = np.sin(2 * np.pi * 20 * time) * chirp
    signal = Signal(wanted + 0.5 * np.sin(2 * np.pi * 210 * time) * chirp, 1000)
    trip = run(signal, bandwidth=50, chirp_rate=chirp_rate)
    assert "will be lost" in trip.warnings[0]
    assert not trip.unreliable
    assert snr_db(wanted[250:-250], trip.signal.samples[250:-250]) > 90


@pytest.mark.parametrize("hertz", [100, 997, 3000])
def test_a_slow_tone_in_a_wide_band_returns_to_its_ends(hertz):
    signal = Signal(np.sin(2 * np.pi * hertz * np.arange(2000) / 96_000 + 0.3), 96_000)
    assert run(signal, bandwidth=20_000, osr=128).accuracy.snr_db > 105


@pytest.mark.parametrize("wave", [np.cos, lambda phase: np.exp(1j * phase)])
def test_the_aligned_snr_allows_for_a_gain_an_offset_and_a_delay(wave):
    time, noise = np.arange(4000), 1e-5 * np.random.default_rng(0).standard_normal(4000)
    accuracy = measure(wave(0.7 * time), 1.0002 * wave(0.7 * (time - 3e-4)) + 1e-3 + noise)
    assert accuracy.snr_db < 62
    assert accuracy.aligned_snr_db == pytest.approx(measure(wave(0.7 * time), wave(0.7 * time) + noise).snr_db, abs=0.5)
