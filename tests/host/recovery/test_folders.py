"""Real folding circuits, of which recovery is told only the nominal λ."""

from pathlib import Path

import numpy as np
import pytest

from lsdq.recovery import StreamRecovery, lowpass, recover
from lsdq_model import Faults, folder
from lsdq_model.ideal import modulate
from lsdq_model.lct import down_chirp, random_signal, up_chirp
from tests.host.recovery.records import faulty_record, flagged, random_record

ALL = {"settling": 3, "overshoot": 0.2, "gain_up": 0.02, "gain_down": -0.015, "level_error": 0.01, "delay": 8}


def loss_db(record, result):
    """Against the same low-pass given the true residue, allowing for a gain, an offset and a delay."""
    chirp, settings = record.settings["chirp"], (record.settings["bandwidth"], record.settings["order"])
    unfolded, truth = up_chirp(record.bits, chirp) + record.residue, up_chirp(record.signal, chirp)
    known = lowpass.filtered(unfolded.real, *settings) + 1j * lowpass.filtered(unfolded.imag, *settings)
    shapes = np.column_stack([truth, np.ones(len(truth)), np.gradient(truth)])[20_000:-10_000]
    errors = np.linalg.lstsq(shapes, np.column_stack([up_chirp(result.signal, chirp), known])[20_000:-10_000])[1]
    return 10 * np.log10(errors[0] / errors[1])


@pytest.mark.parametrize(
    "faults",
    [
        {"settling": 0.5},
        {"settling": 5},
        {"overshoot": 0.2},
        {"gain_up": 0.05, "gain_down": -0.03},
        {"level_error": 0.001},
        {"level_error": 0.01},
        ALL,
        ALL | {"chirp": 1e-7, "threshold": 0.45},
        ALL | {"loop_noise": 0.001},
    ],
    ids=str,
)
def test_blind_is_nearly_as_good_as_the_true_residue(faults):
    record = faulty_record(100_000, **faults)
    result = record.recover()
    assert result.unreliable == []
    assert loss_db(record, result) < (6 if "loop_noise" in faults else 10)
    assert not result.calibration.is_ideal


def test_the_calibration_is_the_circuit():
    faults = {"settling": 2, "gain_up": 0.02, "level_error": 0.005, "loop_noise": 0.001}
    calibration = faulty_record(100_000, **faults).recover().calibration
    counts, levels = np.array(list(calibration.levels[0].items())).T
    np.testing.assert_allclose(levels, 1.2 * folder.levels(counts, Faults(**faults), 0), atol=5e-4)
    assert calibration.settling == pytest.approx(2, abs=0.2)
    assert calibration.noise == pytest.approx(0.001, rel=0.3)
    assert np.abs(np.diff(calibration.response)).sum() < 1.3
    assert f"settling {calibration.settling:.2g} samples" in str(calibration)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_an_ideal_folder_is_called_so_and_its_error_is_stated(order):
    record = random_record(60_000, 2e-3, order=order, threshold=0.5, peak=4, chirp=1e-7)
    result = record.recover()
    assert result.calibration.is_ideal and result.unreliable == []
    assert record.mse(result) < 4 * record.known_folds_mse()
    assert 0.1 < result.error_rms**2 / record.mse(result) < 10


@pytest.mark.parametrize("told", [0.601, 0.7])
def test_a_threshold_that_is_off_is_found(told):
    record = random_record()
    result = record.recover(threshold=told)
    assert (result.threshold, result.unreliable) == (told, [])
    assert result.calibration.threshold == pytest.approx(0.6, abs=1e-5)
    assert record.mse(result) < 1e-9


def test_random_heights_are_not_understated():
    record = faulty_record(100_000, height_error=0.002)
    result = record.recover()
    assert result.error_rms**2 > record.mse(result) / 10
    assert result.calibration.scatter == pytest.approx(0.002, rel=0.4)


@pytest.mark.parametrize(("error", "tolerance"), [(0, 3e-5), (3e-5, 1e-4)])
def test_a_tone_does_not_make_small_faults_large(error, tolerance):
    tone = 6 * np.sin(2.98e-3 * np.arange(200_000))
    result = recover(modulate(tone, faults=Faults(level_error=error)).bits, bandwidth=1 / 384)
    assert np.std((result.signal - tone)[20_000:-20_000]) < tolerance


def test_a_slow_folder_does_not_pass_for_noise():
    tone = 5 * np.sin(1.265e-3 * np.arange(100_000))
    result = recover(modulate(tone, faults=Faults(settling=3, delay=3, gain_up=0.02)).bits, bandwidth=5e-4)
    assert result.calibration.settling == pytest.approx(3, abs=0.3)
    assert np.std((result.signal - tone)[20_000:-20_000]) < 1e-4


def test_folds_between_the_samples():
    record, random = faulty_record(100_000), np.random.default_rng(0)
    # The sample at each fold holds a random part of the step.
    residue = record.residue - np.diff(record.residue, prepend=0) * random.random(100_000)
    result = recover(modulate(record.signal - residue, threshold=None).bits, bandwidth=5e-4)
    assert flagged(result) < 5000
    assert np.std((result.signal - record.signal)[30_000:-10_000]) < 2e-4


def test_a_faulty_folder_streams_the_same_in_any_blocks():
    record = faulty_record(600_000, **ALL)
    whole, stream = record.recover(decimate=50), StreamRecovery(**record.settings, decimate=50)
    pieces = [stream.push(block) for block in np.array_split(record.bits, 13)] + [stream.finish()]
    assert np.array_equal(np.concatenate(pieces), whole.signal)
    assert (stream.error_rms, stream.calibration.levels, stream.unreliable) == (
        whole.error_rms,
        whole.calibration.levels,
        [],
    )
    assert np.std((whole.signal - record.signal[::50])[500:-200]) < 1e-5


def test_bits_that_made_a_matrix_singular():
    stored = dict(np.load(Path(__file__).with_name("bits_crash.npz")))
    bits = stored.pop("bits")
    result = recover(bits, **{name: value.item() for name, value in stored.items()})
    assert len(result.signal) == len(bits) and np.isfinite(result.signal).all()


def test_a_fold_in_the_first_samples_does_not_shift_the_table_of_levels():
    lead, faults = 4000, Faults(seed=1, **(ALL | {"gain_up": 0.05, "gain_down": -0.03}))
    envelope = random_signal(lead + 120_000, 5e-4, seed=1, peak=4.2)
    envelope[:lead] *= np.linspace(0, 1, lead)
    settings = {"threshold": 0.42, "chirp": 1e-7}
    run = modulate(down_chirp(envelope, 1e-7, first_index=-lead), **settings, first_index=-lead, faults=faults)
    start_folds = np.round(run.residue[lead] / 0.84)
    assert recover(run.bits[lead:], **settings, bandwidth=5e-4, start_folds=start_folds).unreliable == []
