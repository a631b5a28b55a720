"""Signals on a carrier, complex and real, with the options given or found."""

import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import lsdq
from lsdq import InputError, Nominal, Options, Signal
from lsdq.acquisition.tuning import tuned
from lsdq.cli.app import app
from lsdq_model import ideal
from lsdq_model.lct import random_signal
from tests.host.inputs import snr_db

RATE, LENGTH = 8000, 2000
AUTO = {"carrier": "auto", "chirp_rate": "auto", "bandwidth": "auto"}
BURST = np.exp(-(np.linspace(-5, 5, LENGTH) ** 2))


def band_pass(carrier, chirp_rate=0, *, real=False, envelope=None, seed=0):
    """From the definition, and not through the product's chirp code. The envelope fills ±50 Hz."""
    time = np.arange(LENGTH) / RATE
    envelope = random_signal(LENGTH, 50 / RATE, seed=seed) if envelope is None else envelope
    samples = envelope * np.exp(1j * (2 * np.pi * carrier * time + np.pi * chirp_rate * time**2))
    return Signal(samples.real if real else samples, RATE)


def run(signal, **options):
    return lsdq.run(signal, Options(osr=64, **options), port="model")


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    ("seed", "carrier", "chirp_rate"), [(0, 2000, 0), (1, -3100.5, 0), (2, 60, 0), (3, 3940, 0), (4, 3500, -12_000)]
)
def test_the_envelope_returns_on_any_carrier_that_leaves_it_room(seed, carrier, chirp_rate, real):
    signal = band_pass(carrier, chirp_rate, real=real, seed=seed)
    trip = run(signal, carrier=carrier, chirp_rate=chirp_rate, bandwidth=50)
    assert trip.signal.samples.dtype == signal.samples.dtype
    assert snr_db(signal.samples, trip.signal.samples) > 125
    assert not (trip.unreliable or trip.warnings)


def test_only_a_complex_sweep_may_cross_zero():
    options = {"carrier": -1500, "chirp_rate": 12_000, "bandwidth": 50}
    assert run(band_pass(-1500, 12_000), **options).accuracy.snr_db > 125
    with pytest.raises(InputError, match="reaches 0 Hz"):
        run(band_pass(-1500, 12_000, real=True), **options)
    with pytest.raises(InputError, match="3910 to 4010 Hz and so reaches half the rate"):
        run(band_pass(3960, real=True), carrier=3960, bandwidth=50)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("carrier", "chirp_rate", "envelope"), [(1234.5, 0, BURST), (500, 9000, None)])
def test_auto_does_as_well_as_the_right_values(carrier, chirp_rate, envelope, real):
    signal, told = band_pass(carrier, chirp_rate, real=real, envelope=envelope), []
    found = lsdq.run(signal, Options(osr=64, **AUTO), port="model", notify=told.append)
    right = run(signal, carrier=carrier, chirp_rate=chirp_rate, bandwidth=50)
    assert found.accuracy.snr_db > right.accuracy.snr_db - 6
    assert float(re.search(r"found.*--carrier (\S+)", told[0])[1]) == pytest.approx(carrier, abs=30)


@pytest.mark.parametrize(("carrier", "chirp_rate", "rounding"), [(1234.5, 0, np.round), (500, 9000, np.floor)])
def test_a_files_own_rounding_does_not_widen_the_band(carrier, chirp_rate, rounding):
    signal = band_pass(carrier, chirp_rate, real=True, envelope=np.hanning(LENGTH))
    rounded = Signal(rounding(30_000 * signal.samples), RATE)
    assert tuned(rounded, Options(**AUTO)).bandwidth < 100


@pytest.mark.parametrize("centre", [0, 120, LENGTH - 120, LENGTH])
def test_auto_holds_a_rounded_burst_at_either_end_of_its_record(centre):
    burst = band_pass(1500, real=True, envelope=np.exp(-(((np.arange(LENGTH) - centre) / 35) ** 2)))
    trip = run(Signal(np.round(30_000 * burst.samples), RATE), **AUTO)
    assert trip.nominal.carrier == pytest.approx(1500, abs=5)
    assert trip.nominal.bandwidth < 500
    assert trip.accuracy.snr_db > 80


@pytest.mark.parametrize(("carrier", "chirp_rate"), [(-7000, 50_000), (11_000, -50_000), (0, 11_000)])
def test_a_real_pulse_needs_room_only_while_it_sounds(carrier, chirp_rate):
    pulse = band_pass(carrier, chirp_rate, real=True, envelope=np.exp(-(((np.arange(LENGTH) - 1440) / 50) ** 2)))
    right = run(pulse, carrier=carrier, chirp_rate=chirp_rate, bandwidth=220).accuracy.snr_db
    assert right > 105
    assert run(pulse, **AUTO).accuracy.snr_db > right - 6


def test_auto_gives_real_noise_no_carrier_at_a_low_osr():
    noise = Signal(np.random.default_rng(1).standard_normal(2400), RATE)
    assert tuned(noise, Options(osr=32, **AUTO)) == Options(osr=32)


@pytest.mark.parametrize(
    "samples", [np.random.default_rng(0).standard_normal((900, 2)) @ [1, 1j], np.arange(900) // 90 % 2, [0] * 50, [2]]
)
def test_auto_leaves_any_other_file_its_full_band(samples):
    assert tuned(Signal(np.array(samples), RATE), Options(**AUTO)) == Options()


def test_auto_gives_a_real_low_pass_file_no_carrier():
    assert tuned(band_pass(0, real=True), Options(carrier="auto", bandwidth=50)) == Options(bandwidth=50)


def test_the_warning_names_options_that_hold_the_input():
    signal = band_pass(2000, real=True)
    (warning,) = (line for line in run(signal, bandwidth=50).warnings if "will be lost" in line)
    carrier, bandwidth = map(float, re.search(r"--carrier (\S+) --bandwidth (\S+) would hold it", warning).groups())
    assert run(signal, carrier=carrier, bandwidth=bandwidth).accuracy.snr_db > 125


@pytest.mark.parametrize("output_rate", [None, 44_100])
def test_outside_bits_on_a_carrier(tmp_path, output_rate):
    def tone(time):
        return 3 * np.sin(2 * np.pi * 170 * time) * np.exp(-2j * np.pi * 9000 * (time + 1e-4))

    bits = ideal.modulate(tone(np.arange(100_000) / 1e6), carrier=-2 * np.pi * 9e-3, first_index=100).bits
    np.save(tmp_path / "bits.npy", bits)
    nominal = Nominal(carrier=-9000, first_index=100, bandwidth=400)
    source = lsdq.read_bits(tmp_path / "bits.npy", bit_rate=1e6)
    signal = lsdq.reconstruct(source, nominal=nominal, output_rate=output_rate).signal
    assert signal.rate > 2 * 9400
    assert snr_db(tone(np.arange(len(signal.samples)) / signal.rate)[900:-900], signal.samples[900:-900]) > 110


def test_a_real_tone_through_the_virtual_board_and_analyse(tmp_path, monkeypatch):
    def report(line):
        result = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    monkeypatch.chdir(tmp_path)
    np.save("in.npy", 0.3 * np.cos(2 * np.pi * 2070 * np.arange(600) / RATE))
    made = report("run in.npy --rate 8000 --carrier 2000 --bandwidth 200 --osr 32 --keep bits --plot a.png -o out.wav")
    assert (made["device"], made["settings"]["carrier_hz"]) == ("sim", pytest.approx(2000))
    assert made["snr_db"] > 110
    assert json.loads((tmp_path / "bits.sigmf-meta").read_text())["global"]["lsdq:format_version"] == 3
    for line in ("analyse bits", "analyse out.wav --carrier 2000 --bandwidth 200"):
        found = report(line)
        assert (found["frequency"], found["amplitude"]) == pytest.approx((70, 0.3), rel=1e-4)
        assert found["sndr_db"] > 105
