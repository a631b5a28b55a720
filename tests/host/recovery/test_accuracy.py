"""Blind recovery of clean records is as good as knowing the folds."""

import numpy as np
import pytest

from lsdq.recovery import recover
from lsdq_model import fixed, ideal
from lsdq_model.ideal import modulate
from lsdq_model.lct import down_chirp, random_signal
from lsdq_model.settings import Settings
from tests.host.recovery.records import convert, counts_of, random_record, rising


@pytest.mark.parametrize(("order", "target"), [(2, 1e-12), (1, 2e-10)])
@pytest.mark.parametrize(("peak", "chirp"), [(1.8, 0.0), (6, 1e-11), (24, -0.9), (60, 1e-3), (60, 1e-7)])
def test_a_narrow_band_meets_its_target_and_every_fold_is_found(order, target, peak, chirp):
    record = random_record(100_000, 1e-4, peak=peak, order=order, chirp=chirp, seed=int(peak))
    result = record.recover()
    assert record.mse(result) < target
    assert result.unreliable == result.unanchored == []
    assert np.array_equal(counts_of(result.folds, 100_000), record.true_counts())


@pytest.mark.parametrize(("chirp", "first_index"), [(0.0, 0), (1e-7, -40_000), (1.1, 0), (1e-3, 10**10)])
def test_the_fixed_point_datapath_meets_its_target(chirp, first_index):
    settings = Settings(chirp=chirp, first_index=first_index)
    envelope = random_signal(100_000, 1e-4, seed=3, peak=6)
    signal = down_chirp(envelope, settings.chirp, first_index=first_index)
    result = recover(
        fixed.modulate(signal, settings),
        threshold=settings.threshold,
        chirp=settings.chirp,
        first_index=first_index,
        start_folds=np.round(envelope[0] / (2 * settings.threshold)),
    )
    assert np.mean(np.abs(result.signal - signal)[10_000:-10_000] ** 2) < 1e-11
    assert result.unreliable == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("order", "spacing"), [(2, 16), (2, 8), (2, 4), (1, 16)])
def test_dense_folds_are_as_good_as_known(order, spacing, seed):
    record = random_record(spacing=spacing, order=order, chirp=(0, 1e-7, 1e-3)[seed], seed=seed)
    result = record.recover()
    # At 4 apart two neighbours can slip in opposite ways, which leaves too little to hear, and 100 times known folds.
    assert record.mse(result) < (100 if spacing == 4 else 4) * record.known_folds_mse()
    assert result.unreliable == []


@pytest.mark.parametrize("phase", [0.0, 0.1, 3.2])
def test_a_start_among_folds_too_dense_to_see_is_not_taken_for_silence(phase):
    record = convert(60 * np.sin(2.2e-3 * np.arange(20_000) + phase), 2e-3)
    result = record.recover()
    assert record.mse(result) < 1e-9
    assert result.unreliable == []


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "shape",
    [
        lambda n: 0.0 * n,
        lambda n: 0.0 * n + 0.5999,
        lambda n: 0.6 + 1e-3 * np.sin(n * 3e-4 - 1.5),
        lambda n: 0.6 * np.sin(n * 1e-3),
        lambda n: 0.6001 * np.sin(n * 1e-3),
        lambda n: 2 * np.sin(n * 1e-3) + 0j,
    ],
    ids=["silence", "just under", "drifting across", "touching", "grazing", "idle imaginary rail"],
)
def test_lingering_and_grazing(order, shape):
    record = convert(shape(np.arange(40_000)), 2e-4, order=order)
    result = record.recover()
    assert record.worst_unflagged(result) < {1: 2e-4, 2: 2e-6}[order]
    assert result.unreliable == []


def test_a_start_on_the_threshold_is_unanchored():
    record = convert(0.6 + 0.3 * np.sin(np.arange(20_000) * 1e-3) ** 2, 1e-3)
    result = record.recover()
    assert (result.unreliable, result.unanchored) == ([], [(0, 20_000)])
    assert record.worst_unflagged(result) < 1e-4


@pytest.mark.parametrize(
    "converter",
    [
        {"weight": 0.5, "chirp": 1e-7},
        {"weight": 0.5, "threshold": 0.8},
        {"order": 1, "threshold": 1.0},
        {"threshold": 0.1},
        {"threshold": 0.45, "hysteresis": 0.15},
    ],
    ids=str,
)
def test_other_converters(converter):
    record = random_record(80_000, 2e-4, peak=4, seed=1, **converter)
    result = record.recover()
    assert record.mse(result) < 10 * record.known_folds_mse() + 1e-13
    assert result.unreliable == []


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("hysteresis", [0.05, 0.2])
def test_hysteresis_need_not_be_told(order, hysteresis):
    record = random_record(order=order, threshold=0.45, hysteresis=hysteresis, seed=2)
    result = record.recover(hysteresis=0)
    assert record.mse(result) < 4 * record.known_folds_mse()
    assert result.unreliable == []


def test_a_textbook_loop_with_delaying_integrators_and_a_state_left_over():
    signal = random_signal(20_000, 5e-4, seed=4, peak=3, real=True)
    signal -= signal[0]
    bits, first, second = np.empty(len(signal)), 0.7, -2.0
    for n, folded in enumerate(ideal.modulo(signal, 0.6)):
        bits[n] = 1.0 if second >= 0 else -1.0
        first += folded - bits[n]
        second += first - bits[n]
    result = recover(bits, bandwidth=5e-4)
    # Such a loop answers one sample late.
    assert np.abs(result.signal[1:] - signal[:-1])[2000:-2000].max() < 1e-4
    assert result.signal.dtype == np.float64
    assert result.unreliable == []


def test_the_ends_degrade_gently():
    record = random_record(60_000, 1e-4, peak=30, chirp=1e-7)
    error = np.abs(record.recover().signal - record.signal)
    assert error.max() < 1e-3
    assert error[3000:-3000].max() < 1e-5


def test_the_ends_bear_a_little_signal_beyond_the_band():
    n = np.arange(100_000)
    record = convert(6 * np.sin(2 * np.pi * 1e-4 * n) * np.sin(2 * np.pi * 1.2e-5 * n) ** 2, 1e-4)
    result = record.recover()
    assert np.abs(result.signal - record.signal).max() < 0.1
    assert result.unreliable == result.unanchored == []


@pytest.mark.parametrize(("length", "tolerance"), [(64, 0.1), (300, 1e-2), (1000, 1e-3), (5000, 1e-4)])
def test_short_records(length, tolerance):
    record = random_record(length, 1e-3, peak=2, real=True, seed=1)
    result = record.recover()
    assert record.worst_unflagged(result) < tolerance
    assert result.unreliable == result.unanchored == []


def test_without_start_folds_the_first_sample_counts_as_unfolded():
    record = convert(3.7 - 1.3j + np.sin(np.arange(20_000) * 2e-3), 1e-3, chirp=1e-6)
    offset = down_chirp(np.full(20_000, 3.6 - 1.2j), 1e-6)
    assert np.abs(record.recover(start_folds=0).signal + offset - record.signal)[record.middle].max() < 1e-4


@pytest.mark.parametrize(("chirp", "carrier"), [(0.0, 0.3), (1e-7, -2.0)])
def test_a_carrier_is_taken_off_and_put_back(chirp, carrier):
    mixing = {"chirp": chirp, "carrier": carrier, "first_index": -777}
    signal = down_chirp(rising(4 * np.exp(2e-3j * np.arange(30_000))), **mixing)
    result = recover(modulate(signal, **mixing).bits, bandwidth=1e-3, decimate=7, **mixing)
    assert result.unreliable == []
    assert np.mean(np.abs(result.signal - signal[::7])[1700:-500] ** 2) < 1e-10
