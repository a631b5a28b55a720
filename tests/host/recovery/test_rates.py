"""Rates over ranges of the benchmarks' seeds. No one record is promised, so a rule may go if the rates hold."""

import numpy as np
import pytest

from benchmarks.recovery_cases import Case, Record, draw, tone_test
from lsdq_model import Faults
from tests.host.recovery.records import convert


def test_tones_come_near_the_true_residue_and_their_error_is_stated():
    records = [Record(tone_test(seed), seed) for seed in range(20)]
    results = [record.recover() for record in records]
    assert not any(result.unreliable for result in results)
    losses, glooms = np.transpose(
        [(record.loss_db(result), record.gloom_db(result)) for record, result in zip(records, results, strict=True)]
    )
    assert np.sum(losses > 6) <= 2
    assert np.sum(glooms < -6) <= 2 and np.sum(glooms > 10) <= 3


def test_random_records_are_right_or_flagged():
    flagged = 0
    for seed in range(20):
        record = Record(draw(seed), seed)
        result = record.recover()
        assert record.unflagged_errors(result).max(initial=0) < record.tolerance()
        flagged += bool(result.unreliable)
    assert flagged <= 7


@pytest.mark.parametrize("unclocked", [False, True])
def test_an_unclocked_folder_is_named_and_a_clocked_one_is_not(unclocked):
    faults = Faults(continuous=True, unclocked=unclocked)
    for seed, share in enumerate((0.1, 0.25, 0.45)):
        record = Record(Case(bandwidth=1e-3, length=40_000, peak=3.2, tones=(share,), real=True, faults=faults), seed)
        result = record.recover()
        assert (result.calibration.unclocked, result.unreliable) == (unclocked, [])
        assert ("unclocked" in str(result.calibration)) == unclocked
        assert record.gloom_db(result) > -6


@pytest.mark.parametrize(("order", "osr"), [(1, 48), (1, 64), (4, 48)])
def test_a_tone_too_dense_for_the_whole_band_is_recovered_under_a_part(order, osr):
    record = convert(10 * np.sin(0.13 * np.pi / osr * np.arange(40_000)), 0.5 / osr, order=order, threshold=0.55)
    result = record.recover()
    assert result.unreliable == []
    assert record.mse(result) < 4 * record.known_folds_mse()


@pytest.mark.parametrize(("order", "threshold", "told"), [(3, 0.08, 0.08), (4, 0.1, None)])
def test_a_small_threshold(order, threshold, told):
    record = convert(3 * np.sin(7.7e-4 * np.arange(100_000)), 4e-4, order=order, threshold=threshold)
    result = record.recover(threshold=told)
    assert result.unreliable == []
    assert record.mse(result) < 1e-8
