"""A tone's figures, on signals whose answers are known."""

import numpy as np
import pytest

import lsdq
from lsdq import InputError, Signal
from lsdq_model.lct import random_signal

RATE, LENGTH = 48_000.0, 1 << 14
PHASE = 2 * np.pi * np.arange(LENGTH) / LENGTH


def db(power):
    return 10 * np.log10(power)


def noise(rms, seed=0):
    values = np.random.default_rng(seed).standard_normal(LENGTH)
    return rms * values / values.std()


@pytest.mark.parametrize("cycles", [2.3, 5.5, 331, 331.37, 3001.5, 8000.2], ids="{} cycles".format)
@pytest.mark.parametrize("purity", [1e-2, 1e-7])
def test_a_tone_with_harmonics_and_noise(cycles, purity):
    """The harmonics of the two highest tones alias."""
    wave = np.sin(cycles * PHASE + 1) + purity * (np.sin(2 * cycles * PHASE) + 0.5 * np.cos(7 * cycles * PHASE))
    found = lsdq.analyse(Signal(3 * (wave + noise(purity / 2)) + 11, RATE))
    distortion, floor = 1.25 * purity**2, purity**2 / 2
    expected = -db(distortion + floor), -db(floor), -db(purity**2), db(distortion)
    assert (found.sndr_db, found.snr_db, found.sfdr_db, found.thd_db) == pytest.approx(expected, abs=0.2)
    assert (found.frequency, found.amplitude) == pytest.approx((cycles * RATE / LENGTH, 3), rel=1e-3)
    assert found.noise_density == pytest.approx(1.5 * purity / np.sqrt(RATE / 2), rel=0.02)
    assert found.harmonics_db[7] == pytest.approx(db(purity**2 / 4), abs=0.6)


def test_a_spur_between_bins_sets_sfdr_and_counts_as_noise():
    found = lsdq.analyse(Signal(np.sin(331.37 * PHASE) + 1e-4 * np.sin(1500.5 * PHASE) + noise(1e-6), RATE))
    assert (found.sfdr_db, found.snr_db) == pytest.approx((80, 80), abs=0.15)
    assert found.thd_db < -130


def test_harmonics_that_crowd_a_narrow_band_take_no_noise_with_them():
    trials = [Signal((np.sin(6.3 * PHASE) + noise(1e-3, seed))[::16], 1024) for seed in range(40)]
    power = np.mean([10 ** (-lsdq.analyse(trial, bandwidth=64).snr_db / 10) for trial in trials])
    assert db(power) == pytest.approx(db(2e-6 * 64 / 512), abs=0.5)


def test_only_the_band_counts_beside_steeply_shaped_noise():
    shaped = np.diff(np.random.default_rng(0).standard_normal(LENGTH + 4), 4)
    wave = np.sin(101.4 * PHASE) + 1e-3 * np.sin(202.8 * PHASE) + 1e-2 * np.sin(304.2 * PHASE)
    found = lsdq.analyse(Signal(wave + shaped, LENGTH), bandwidth=256)
    assert list(found.harmonics_db) == [2]
    assert found.thd_db == pytest.approx(-60, abs=0.1)
    assert found.snr_db == pytest.approx(db(0.5 * 9 * 32**9 / np.pi**8), abs=1.5)


def test_a_complex_tone_has_harmonics_on_both_sides_and_an_image():
    wave = np.exp(-331.37j * PHASE) + 1e-3 * np.exp(3 * 331.37j * PHASE) + 1e-2 * np.exp(331.37j * PHASE)
    found = lsdq.analyse(Signal(wave, LENGTH))
    assert (found.frequency, found.amplitude) == pytest.approx((-331.37, 1))
    assert (found.harmonics_db[-3], found.sfdr_db, found.sndr_db) == pytest.approx((-60, 40, 40), abs=0.15)
    assert (found.image_rejection_db, found.thd_db) == pytest.approx((40, -40), abs=0.15)
    assert found.snr_db > 200


def test_enob_refers_to_full_scale_if_that_is_given():
    signal = Signal(np.round(512 * np.sin(331.37 * PHASE)), RATE)
    assert lsdq.analyse(signal).enob == pytest.approx(10, abs=0.03)
    assert lsdq.analyse(signal, full_scale=2048).enob == pytest.approx(12, abs=0.03)


@pytest.mark.parametrize("rms", [1.4, 2.5])
def test_a_tone_below_the_noise_is_still_one(rms):
    found = lsdq.analyse(Signal(np.sin(331.37 * PHASE) + noise(rms), RATE))
    assert found.sndr_db == pytest.approx(db(0.5 / rms**2), abs=0.5)


@pytest.mark.parametrize("cycles", [1.7, 2, LENGTH / 2 - 1.4, LENGTH / 2 - 1])
def test_a_tone_at_an_end_of_the_spectrum(cycles):
    found = lsdq.analyse(Signal(np.sin(cycles * PHASE + 2) + noise(1e-4) + 5, LENGTH))
    assert (found.frequency, found.amplitude) == pytest.approx((cycles, 1), abs=1e-4)
    assert found.sndr_db == pytest.approx(db(0.5e8), abs=0.05)


def test_harmonics_that_fall_on_the_tone_are_named():
    (note,) = lsdq.analyse(Signal(np.sin(LENGTH / 8 * PHASE) + noise(1e-4), RATE)).notes
    assert "harmonics 5, 6, 7, 8, 9, 10 fall on" in note


@pytest.mark.parametrize(("place", "is_counted"), [(LENGTH // 2, True), (3, False)])
def test_a_glitch_counts_as_in_the_standard_or_is_told(place, is_counted):
    samples = np.sin(331.37 * PHASE) + noise(1e-4)
    samples[place] += 0.1
    found, expected = lsdq.analyse(Signal(samples, RATE)), db(0.5 / (1e-8 + 0.01 / LENGTH))
    assert found.sndr_db == pytest.approx(expected if is_counted else db(0.5e8), abs=0.1)
    assert [note.endswith(f"SNDR is {expected:.1f} dB.") for note in found.notes] == [True] * (not is_counted)


@pytest.mark.parametrize(
    "samples",
    [
        noise(1),
        np.cumsum(noise(1)),
        random_signal(LENGTH, 2e-3, seed=0, real=True),
        np.full(LENGTH, 0.1),
        0 * PHASE,
        PHASE,
        np.exp(-PHASE),
    ],
    ids=["noise", "drift", "a narrow band", "constant", "silence", "a ramp", "a decay"],
)
def test_no_tone_leaves_the_rest(samples):
    found = lsdq.analyse(Signal(samples, RATE))
    assert (found.frequency, found.sndr_db, found.enob) == (None, None, None)
    assert found.rms == pytest.approx(samples.std())


def test_no_drift_passes_for_a_slow_tone():
    drifts = (noise(1, seed)[:500].cumsum().cumsum() for seed in range(40))
    assert [lsdq.analyse(Signal(drift, RATE)).frequency for drift in drifts] == [None] * 40


def test_noise_alone_has_its_density():
    assert lsdq.analyse(Signal(noise(2), RATE)).noise_density == pytest.approx(2 / np.sqrt(RATE / 2), rel=0.03)


def test_a_record_too_short_for_its_band_is_refused():
    with pytest.raises(InputError, match="a spectrum needs 8"):
        lsdq.analyse(Signal(noise(1), RATE), bandwidth=10)
