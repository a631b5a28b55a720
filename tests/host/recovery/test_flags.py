"""No wrong result without a flag, no flag on a right one, and no more flagged than the trouble reaches."""

import numpy as np
import pytest

from lsdq.recovery import Cause, recover
from lsdq_model import fixed
from lsdq_model.lct import random_signal
from lsdq_model.settings import Settings
from tests.host.recovery.records import convert, counts_of, covers, flagged, random_bits, random_record

DAMAGE = {
    "flipped": lambda bits: -bits,
    "random": lambda bits: random_bits(len(bits)),
    "stuck": lambda bits: np.full(len(bits), 1 - 1j),
}


def damaged(kind, start, length, **arguments):
    record = random_record(**({"chirp": 1e-7} | arguments))
    record.bits[start : start + length] = DAMAGE[kind](record.bits[start : start + length])
    return record


@pytest.mark.parametrize(
    ("kind", "length", "order"),
    [("flipped", 1, 2), ("flipped", 30, 1), ("random", 800, 2), ("random", 100, 1), ("stuck", 400, 2)],
)
def test_a_short_burst_is_flagged_and_the_folds_are_counted_across_it(kind, length, order):
    record = damaged(kind, 20_000, length, order=order)
    result = record.recover()
    assert covers(result.unreliable, 20_000, 20_000 + length)
    assert flagged(result) < length + 2000
    assert result.unanchored == []
    assert record.worst_unflagged(result) < {1: 2e-3, 2: 1e-3}[order]
    assert counts_of(result.folds, 40_000)[-1000] == record.true_counts()[-1000]


def test_a_flipped_bit_is_not_put_down_to_signal_beyond_the_band():
    record = random_record(20_000, 5e-4, peak=4, real=True, seed=8, order=1)
    record.bits[9000] *= -1
    assert covers(record.recover().unreliable, 9000, 9001)


@pytest.mark.parametrize("kind", ["random", "stuck"])
@pytest.mark.parametrize("chirp", [0.0, 1e-3])
def test_after_a_long_burst_the_signal_is_right_but_unanchored(kind, chirp):
    record = damaged(kind, 12_000, 10_000, chirp=chirp)
    result = record.recover()
    [(start, stop)] = result.unreliable
    assert 10_000 < start <= 12_000 and 22_000 <= stop < 24_000
    assert result.causes == [Cause.DAMAGED_BITS]
    assert result.unanchored == [(stop, 40_000)]
    assert record.worst_unflagged(result) < 1e-3


@pytest.mark.parametrize(("start", "length"), [(0, 3000), (37_000, 3000), (39_000, 400)])
def test_damage_at_either_end(start, length):
    record = damaged("random", start, length)
    result = record.recover()
    assert covers(result.unreliable, start, start + length)
    assert flagged(result) < length + 2500
    assert record.worst_unflagged(result) < 1e-3


@pytest.mark.parametrize(
    "edit", [lambda b: np.delete(b, np.s_[20_000:20_100]), lambda b: np.insert(b, 20_000, b[:100])]
)
def test_dropped_and_inserted_bits_are_flagged(edit):
    record = random_record()
    record.bits = edit(record.bits)
    result = record.recover()
    assert covers(result.unreliable, 20_000, 20_001)
    assert flagged(result) < 3000


@pytest.mark.parametrize("order", [1, 2])
def test_scattered_flips_do_not_pass_for_noise(order):
    record = random_record(20_000, order=order, real=True)
    record.bits[np.random.default_rng(0).random(20_000) < 2e-3] *= -1
    assert flagged(record.recover()) > 10_000


@pytest.mark.parametrize(("order", "threshold"), [(2, 0.6), (1, 1.0)])
@pytest.mark.parametrize("bits", [random_bits(10_000).real, np.ones(10_000)], ids=["random", "stuck"])
def test_bits_that_are_no_signal(bits, order, threshold):
    assert recover(bits, order, threshold, bandwidth=1e-3).unreliable == [(0, 10_000)]


@pytest.mark.parametrize(
    "arguments",
    [
        {"spacing": 2},
        {"spacing": 0.5},
        {"spacing": 2, "order": 1},
        {"spacing": 8, "bandwidth": 5e-3},
        {"spacing": 2, "bandwidth": 5e-3},
        {"spacing": 6, "weight": 0.5},
    ],
    ids=str,
)
def test_far_past_the_limit_the_flags_tell_the_truth(arguments):
    record = random_record(16_000, real=True, **arguments)
    result = record.recover()
    known = record.known_folds_mse()
    assert record.worst_unflagged(result) < max(0.01, 30 * known**0.5)
    for start, stop in result.unreliable:
        assert np.mean((result.signal - record.signal)[start:stop] ** 2) > 10 * known


def test_a_dense_stretch_is_named_and_what_follows_is_right():
    n = np.arange(30_000)
    envelope = np.sin(n * 1e-3) + 40 * np.sin(n * 0.025) * np.exp(-(((n - 15_000) / 600) ** 2))
    record = convert(envelope, 5e-3)
    result = record.recover()
    assert covers(result.unreliable, 14_800, 15_200)
    assert flagged(result) < 4000
    assert result.causes == [Cause.DENSE_FOLDS]
    assert record.worst_unflagged(result) < 5e-3


@pytest.mark.parametrize("order", [1, 2])
def test_an_overload_without_the_fold(order):
    n = np.arange(60_000)
    record = convert(0.4 * np.sin(n * 2e-3) + np.exp(-(((n - 29_060) / 700) ** 2)), 1e-3, order=order, threshold=None)
    record.bits = fixed.modulate(record.signal, Settings(order=order, fold=False)).real
    result = record.recover()
    assert result.causes == [Cause.OVERLOAD]
    assert flagged(result) < 25_000
    assert len(result.folds) == 0
    assert record.worst_unflagged(result) < 2e-3


@pytest.mark.parametrize("order", [1, 2])
def test_no_overload_without_the_fold_is_no_flag(order):
    record = random_record(peak=0.9, real=True, order=order, threshold=None)
    assert record.recover().unreliable == []


def test_a_threshold_that_overloads_the_loop():
    envelope = random_signal(30_000, 2e-4, seed=1, peak=4)
    record = convert(envelope, 2e-4, threshold=0.875, chirp=1e-8)
    record.bits = fixed.modulate(record.signal, Settings(threshold=0.875, chirp=1e-8))
    result = record.recover()
    assert Cause.OVERLOAD in result.causes
    assert record.worst_unflagged(result) < 5e-3


@pytest.mark.parametrize("wrong", [{"chirp": 1e-3}, {"bandwidth": 5e-4}], ids=str)
def test_wrong_settings(wrong):
    record = random_record()
    result = record.recover(**wrong)
    assert (result.unreliable, result.causes) == ([(0, 40_000)], [Cause.WRONG_SETTINGS])


@pytest.mark.parametrize(("order", "told"), [(1, 2), (2, 1)])
def test_the_wrong_order_does_no_harm_to_sparse_folds(order, told):
    record = random_record(peak=3, order=order)
    assert record.worst_unflagged(record.recover(order=told)) < 2e-3


def test_a_little_signal_beyond_the_band_is_only_filtered_out():
    inside = random_signal(100_000, 1e-4, seed=0, peak=6)
    record = convert(inside + random_signal(100_000, 2e-3, seed=1, peak=0.02), 1e-4)
    result = record.recover()
    assert result.unreliable == []
    assert np.abs(result.signal - inside)[record.middle].max() < 0.01


@pytest.mark.parametrize("peak", [0.01, 0.1])
def test_idle_tones_are_no_fault(peak):
    record = convert(peak * np.sin(np.arange(16_000) * 9e-3), 8e-3, order=1)
    assert record.recover().unreliable == []


def test_each_cause_has_a_remedy():
    assert len({cause.remedy for cause in Cause}) == len(Cause)


def test_a_faint_sound_beyond_the_band_is_no_overload():
    n = np.arange(100_000)
    burst = 0.03 * np.sin(0.045 * n) * np.exp(-(((n - 50_000) / 3000) ** 2))
    assert convert(0.02 * np.sin(0.004 * n) + burst, 4e-3, order=4, threshold=None).recover(order=2).unreliable == []


def test_a_start_in_strong_chatter_is_unanchored():
    signal = random_signal(50_000, 4e-4, seed=17, peak=4.5, real=True)
    noise = np.sqrt(np.mean(signal**2)) / 10 * np.random.default_rng([17, 1]).standard_normal(len(signal))
    record = convert(signal + noise, 4e-4, order=1, threshold=1.0)
    assert record.recover().unanchored == [(0, 50_000)]


def test_a_hiss_above_the_band_is_no_overload_and_no_noise():
    n, speech = np.arange(200_000), random_signal(200_000, 2e-3, seed=0, peak=0.2, real=True)
    hiss = random_signal(200_000, 4e-3, seed=1, peak=0.2, real=True) * np.cos(0.1 * n)
    result = convert(speech + hiss * np.exp(-(((n - 90_000) / 15_000) ** 4)), 1e-2, threshold=None).recover()
    assert result.unreliable == []
    assert result.error_rms < 2 * convert(speech, 1e-2, threshold=None).recover().error_rms


def test_a_tone_just_above_the_band_is_in_the_stated_error():
    record = convert(0.5 * np.sin(2 * np.pi * 1.23e-4 * np.arange(400_000)), 1e-4, threshold=None)
    result = record.recover()
    assert result.error_rms**2 > record.mse(result) / 4
    assert "above the bandwidth" in result.calibration.remark


@pytest.mark.parametrize(("kind", "length"), [("flipped", 1), ("random", 100), ("random", 2000), ("stuck", 400)])
def test_damage_without_the_fold(kind, length):
    record = damaged(kind, 20_000, length, peak=0.4, threshold=None, chirp=0.0)
    assert covers(record.recover().unreliable, 20_000, 20_000 + length)


def test_good_bits_after_frames_of_bad_ones_are_recovered():
    record = random_record(900_000, real=True, peak=3)
    record.bits[:600_000] = random_bits(600_000).real
    [(start, stop)] = record.recover().unreliable
    assert start == 0 and 600_000 <= stop < 640_000
