from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from lsdq.recovery.model import Folder, Folds
from lsdq.recovery.verify.glrt import Residue
from lsdq.recovery.verify.pulses import PulseTest
from lsdq_model import Faults
from lsdq_model.lct import random_signal
from tests.host.recovery.records import bits_of, covers, rising

EDGE, WHOLE = 2 * np.pi * 1e-3, (0, 20_000)
IDEAL = Folder.ideal(0.6, 0.0)
ENVELOPE = rising(random_signal(20_000, 1e-3, seed=0, peak=5, real=True))


def under_test(rail, folds, folder=IDEAL, order=2):
    return PulseTest(rail, order, EDGE, at_an_end=True), Residue(folds, folder.heights(folds, 0), folder)


def slipped(folds, which):
    return folds._replace(at=folds.at + np.isin(np.arange(len(folds.at)), which))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_right_folds_pass_and_a_slip_reads_a_step(order):
    rail, folds = bits_of(ENVELOPE, order=order, threshold=0.55)
    test, residue = under_test(rail, folds, Folder.ideal(0.55, 0.0), order)
    assert test.failures(residue, WHOLE, []) == []
    wrong, at = replace(residue, folds=slipped(folds, 40)), folds.at[40]
    assert test.long.read(wrong, (at - 50, at + 50)).areas.max() == pytest.approx(1.1, abs=0.35)
    [span] = test.failures(wrong, WHOLE, [])
    assert covers([span], at, at + 1)


def test_white_noise_has_the_deviation_that_is_stated():
    rail = 0.02 * np.random.default_rng(0).standard_normal(200_000).astype(np.float32)
    test, residue = under_test(rail, Folds(), replace(IDEAL, noise=0.02))
    reading = test.long.read(residue, (0, 200_000))
    assert np.sqrt(np.mean((reading.areas / reading.deviations) ** 2)) == pytest.approx(1, abs=0.1)


def test_a_slip_is_only_doubtful_and_a_flipped_bit_is_not():
    rail, folds = bits_of(ENVELOPE / 2)
    test, residue = under_test(rail, slipped(folds, 20))
    [span] = test.failures(residue, WHOLE, [])
    assert test.misplaced(residue, span).tolist() == [folds.at[20] + 1]
    rail[folds.at[20] + 10] *= -1
    test, residue = under_test(rail, folds)
    [span] = test.failures(residue, WHOLE, [])
    assert test.misplaced(residue, span) is None


def test_dense_folds_that_all_slip_between_two_turning_points():
    rail, folds = bits_of(40 * np.sin(2.2e-3 * np.arange(20_000)))
    rising = np.flatnonzero((folds.at > 7900) & (folds.at < 9240))
    test, residue = under_test(rail, slipped(folds, rising))
    failures = test.failures(residue, WHOLE, [])
    assert failures
    assert test.misplaced(residue, failures[0]) is None


def test_a_missed_fold_is_heard_however_slowly_it_settles():
    rail, _ = bits_of(0.6 - 1.2 * special.ndtr((np.arange(20_000) - 10_000) / 60), threshold=None)
    test, residue = under_test(rail, Folds(np.array([19_999]), np.array([1])))
    assert covers(test.failures(residue, (0, 19_000), []), 9990, 10_010)


def test_damage_is_heard_at_the_records_start():
    rail, folds = bits_of(ENVELOPE)
    rail[30:50] = 1
    test, residue = under_test(rail, folds)
    assert covers(test.failures(residue, WHOLE, []), 35, 45)


def test_silence_is_not_chatter_on_a_threshold():
    rail, _ = bits_of(np.zeros(20_000))
    at = np.arange(1, 20_000)
    test, residue = under_test(rail, Folds(at, 1 - 2 * (at % 2)), replace(IDEAL, noise=0.02))
    assert covers(test.failures(residue, WHOLE, []), 500, 19_500)


@pytest.mark.parametrize("noise", [0.0, 0.01, 0.05])
def test_the_noise_is_measured(noise):
    test, residue = under_test(*bits_of(ENVELOPE / 2, faults=Faults(input_noise=noise)))
    assert test.noise(residue) == pytest.approx(noise, rel=0.25, abs=2e-3)
