"""Another converter's bits, from a file to the signal at the times asked for."""

import numpy as np
import pytest

import lsdq
from lsdq import InputError, Nominal
from lsdq.captures.layout import Layout
from lsdq.captures.metadata import Metadata, Recorded
from lsdq.captures.nominal import Complete
from lsdq.captures.paths import CapturePaths
from lsdq.captures.writer import CaptureWriter
from lsdq.reconstruction.retiming import Retimer, usual_rate
from lsdq_model import ideal
from tests.host.inputs import snr_db

BIT_RATE = 1e6
TIME = np.arange(150_000) / BIT_RATE


def envelope(time):
    return 3 * np.sin(2 * np.pi * 170 * time) + np.sin(2 * np.pi * 390 * time)


def saved(folder, bits):
    np.save(folder / "bits.npy", bits)
    return lsdq.read_bits(folder / "bits.npy", bit_rate=BIT_RATE)


def times_of(signal):
    return np.arange(len(signal.samples)) / signal.rate


@pytest.mark.parametrize("output_rate", [4000, 4410, None])
def test_sample_k_lies_at_k_over_the_output_rate(tmp_path, output_rate):
    """λ is not one that a register holds, and rounding it would cost 30 dB."""
    bits = saved(tmp_path, ideal.modulate(envelope(TIME), threshold=0.55).bits)
    result = lsdq.reconstruct(bits, bandwidth=400, output_rate=output_rate, nominal=Nominal(threshold=0.55))
    signal = result.signal
    assert signal.rate == (output_rate or 1000)
    assert len(signal.samples) == np.ceil(0.15 * signal.rate)
    middle = slice(len(signal.samples) // 5, -len(signal.samples) // 5)
    assert snr_db(envelope(times_of(signal))[middle], signal.samples[middle]) > 120
    assert signal.samples == pytest.approx(envelope(times_of(signal)), abs=0.01)
    assert (result.bits, result.unreliable) == (len(TIME), ())


@pytest.mark.parametrize("output_rate", [44_100, None])
def test_a_chirp_with_an_estimated_threshold(tmp_path, output_rate):
    def swept(time):
        return (envelope(time) + 2j * np.sin(2 * np.pi * 90 * time)) * np.exp(1j * np.pi * 4e4 * (time - 0.01) ** 2)

    bits = ideal.modulate(swept(TIME), threshold=0.5, chirp=-np.pi * 4e4 / BIT_RATE**2, first_index=-10_000).bits
    nominal = Nominal(threshold="auto", chirp_rate=4e4, first_index=-10_000, bandwidth=400)
    result = lsdq.reconstruct(saved(tmp_path, bits), nominal=nominal, output_rate=output_rate)
    assert result.signal.rate == (output_rate or 16_000)
    assert result.nominal.threshold == pytest.approx(0.5, abs=1e-4)
    assert snr_db(swept(times_of(result.signal))[300:-300], result.signal.samples[300:-300]) > 80


def test_retiming_does_not_depend_on_the_blocks():
    def retimed(cuts):
        retimer = Retimer(Complete(bit_rate=BIT_RATE, bandwidth=400), 4410)
        for block in np.split(envelope(TIME[:: retimer.decimate]), cuts):
            retimer.push(block)
        return retimer.finish(len(TIME))

    assert retimed([]) == pytest.approx(envelope(np.arange(662) / 4410), abs=1e-6)
    assert retimed([0, 1, 5, 12, 13, 14, 500, 961]) == pytest.approx(retimed([]), abs=1e-9)


@pytest.mark.parametrize(
    ("band", "bit_rate", "rate"),
    [(400, 1e6, 1000), (4000, 1.024e6, 16_000), (2e4, 2_822_400, 44_100), (2e4, 3.072e6, 48_000), (2e5, 2e7, 5e5)],
)
def test_the_usual_rate(band, bit_rate, rate):
    assert usual_rate(band, bit_rate) == rate


def test_a_recording_brings_its_settings_and_its_gap_is_flagged(tmp_path):
    rows = ideal.modulate(envelope(TIME), threshold=0.5).bits.astype(np.int8)[:, None]
    recorded = Recorded(bit_rate=BIT_RATE, nominal=Nominal(threshold=0.5, bandwidth=9000))
    with CaptureWriter(CapturePaths.of(tmp_path / "pins"), Metadata(recorded, Layout(packed=True, rails=1))) as writer:
        writer.append(rows[:90_000])
        writer.skip(8000)
        writer.append(rows[98_000:])
        writer.finish()
    result = lsdq.reconstruct(tmp_path / "pins", bandwidth=1000, output_rate=10_000)
    (lost,) = (doubt for doubt in result.unreliable if "lost" in doubt.cause)
    assert 700 < lost.start <= 900 < 980 <= lost.stop < 1200
    for part in result.trusted():
        assert result.signal.samples[part] == pytest.approx(envelope(times_of(result.signal))[part], abs=0.01)
    assert result.trusted()[0] == slice(0, lost.start)
    with pytest.raises(InputError, match="has gaps"):
        lsdq.reconstruct(tmp_path / "pins", method="pencil")
    assert lsdq.analyse(tmp_path / "pins", bandwidth=1000).samples < 0.09 * 4000


def test_the_papers_method_takes_outside_bits(tmp_path):
    wave = 1.5 * np.sin(2 * np.pi * 2 * np.arange(4000) / 4000)
    bits = saved(tmp_path, ideal.modulate(wave).bits)
    result = lsdq.reconstruct(bits, method="pencil", bandwidth=750, output_rate=1e5)
    assert snr_db(wave[::10], result.signal.samples) > 40


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "--bandwidth HZ"),
        ({"bandwidth": 4e5}, "bandwidth must be from 0.1 to 250000 Hz"),
        ({"bandwidth": 400, "output_rate": 700}, "holds a band of 350 Hz"),
        ({"bandwidth": 400, "nominal": Nominal(chirp_rate=5)}, "add --iq"),
    ],
)
def test_what_can_not_work_is_refused(tmp_path, arguments, words):
    with pytest.raises(InputError, match=words):
        lsdq.reconstruct(saved(tmp_path, np.resize([0, 1], 100)), **arguments)
