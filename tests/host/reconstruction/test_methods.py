"""Every method takes a capture and outside bits alike, and lsdq does the rest."""

import numpy as np
import pytest

import lsdq
from lsdq import InputError, Nominal, Options, Signal
from lsdq_model import ideal
from tests.host.inputs import smooth, snr_db, swept

BIT_RATE = 1e6


def wave(time):
    return 3 * np.sin(2 * np.pi * 170 * time)


@pytest.fixture
def outside(tmp_path):
    np.save(tmp_path / "bits.npy", ideal.modulate(wave(np.arange(60_000) / BIT_RATE), order=1).bits)
    return lsdq.read_bits(tmp_path / "bits.npy", bit_rate=BIT_RATE)


def blind(bits, nominal):
    return lsdq.recover(bits, **nominal.per_sample()).signal


@pytest.mark.parametrize(
    ("signal", "options"),
    [
        (smooth(), Options()),
        (swept(chirp_rate=6000, bandwidth=40, length=500), Options(chirp_rate=6000, bandwidth=200)),
    ],
)
def test_a_method_of_ones_own_is_scored_like_the_default(signal, options):
    default, own = (lsdq.run(signal, options, port="model", method=method) for method in ("stream", blind))
    assert own.signal.samples.dtype == signal.samples.dtype
    assert own.accuracy.snr_db == pytest.approx(default.accuracy.snr_db, abs=2)


def test_a_method_is_told_the_nominal_settings_and_its_failure_is_flagged():
    told = []

    def unfolds_nothing(bits, nominal):
        told.append(nominal)
        return bits

    trip = lsdq.run(smooth(), Options(order=3, osr=128), port="model", method=unfolds_nothing)
    assert isinstance(told[0], Nominal)
    assert (told[0].order, told[0].bit_rate, told[0].threshold) == (3, 128_000, trip.settings.threshold)
    assert trip.accuracy.snr_db < 3 and trip.unreliable
    plain = lsdq.run(smooth(), Options(fold=False, peak=0.5), port="model", method=unfolds_nothing)
    assert plain.accuracy.snr_db > 70


@pytest.mark.parametrize(("method", "least"), [(blind, 70), ("time-domain", 40)])
@pytest.mark.parametrize("rate", [4000, 4410])
def test_outside_bits_come_out_at_the_output_rate(outside, method, least, rate):
    result = lsdq.reconstruct(outside, method=method, nominal=Nominal(order=1, bandwidth=400), output_rate=rate)
    samples = result.signal.samples
    assert snr_db(wave(np.arange(len(samples)) / rate)[40:-40], samples[40:-40]) > least


def test_the_baseline_follows_a_chirp_and_says_that_it_is_unchecked():
    signal, options = swept(chirp_rate=6000, bandwidth=40, length=500), Options(chirp_rate=6000, bandwidth=200, osr=64)
    trip = lsdq.run(signal, options, port="model", method="time-domain")
    assert trip.accuracy.snr_db > 35
    assert "nothing checks" in trip.warnings[-1]


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda bits, _: bits[::2], "one number for each of the 60,000 bits"),
        (lambda bits, _: None, "one number for each"),
        (lambda bits, _: np.where(np.arange(len(bits)) == 7, np.nan, bits), "nan at bit 7"),
        ("best", "must be one of"),
    ],
)
def test_an_unusable_method_is_named(outside, method, words):
    with pytest.raises(InputError, match=words):
        lsdq.reconstruct(outside, method=method, bandwidth=400)


def test_spans_that_a_narrow_band_spreads_over_each_other_are_merged():
    time = np.arange(1500)
    bursts = sum(np.exp(-(((time - centre) / 6) ** 2)) for centre in range(300, 1300, 200)) * np.sin(2.5 * time)
    trip = lsdq.run(Signal(bursts, 1000), Options(osr=64, peak=40, bandwidth=20), port="model")
    edges = [edge for doubt in trip.unreliable for edge in (doubt.start, doubt.stop)]
    assert edges and edges == sorted(edges)


def test_a_window_on_a_capture_is_that_part_of_its_input(tmp_path):
    signal = Signal(smooth().samples, 1000, start_time=-0.05)
    lsdq.capture(signal, tmp_path / "c", port="model")
    part = lsdq.reconstruct(lsdq.read_bits(tmp_path / "c", window=(0, 0.1))).signal
    assert part.start_time == pytest.approx(0, abs=1e-12)
    assert snr_db(signal.samples[50:150], part.samples) > 90
    with pytest.raises(InputError, match=r"runs from -0\.05 s to 0\.15 s"):
        lsdq.reconstruct(lsdq.read_bits(tmp_path / "c", window=(1, 2)))
