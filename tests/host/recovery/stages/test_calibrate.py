import numpy as np
import pytest

from lsdq.recovery.folder import scan
from lsdq.recovery.folder.calibrate import calibrate
from lsdq.recovery.folder.response import equalised, moments, settling
from lsdq.recovery.model import NO_THRESHOLD, RESPONSE_LEAD, Folder
from lsdq_model import Faults
from tests.host.recovery.records import bits_of

EDGE = 2 * np.pi * 1e-3
ENVELOPE = 3.3 * np.sin(1.7e-3 * np.arange(60_000)) * np.sin(1.1e-4 * np.arange(60_000) + 0.1)
# Its folds are from 24 samples apart, so none stands alone.
FAST_TONE = 8.3 * np.sin(6e-3 * np.arange(2 * scan.LENGTH))
NOMINAL = Folder.ideal(0.6, 0.0)


def calibrated(guess=NOMINAL, **converter):
    rail, folds = bits_of(ENVELOPE, **converter)
    return calibrate(rail, folds.shifted(converter.get("faults", Faults()).delay), 0, 2, EDGE, guess).folder


def scanned(nominal=NOMINAL, **converter):
    return scan.scan(bits_of(FAST_TONE, **converter)[0][scan.LENGTH :], 2, EDGE, nominal)


def test_an_ideal_folder_stays_exactly_as_told():
    for folder in calibrated(), scanned():
        assert folder.is_plain
        assert (folder.threshold, folder.trip, folder.slack) == (0.6, 0.6, 0.0)


def test_the_steps_above_and_below_zero():
    folder = calibrated(faults=Faults(gain_up=0.04, gain_down=-0.02))
    steps = np.diff(folder.levels)[-folder.first_count - 2 :][:4]
    np.testing.assert_allclose(steps, [1.176, 1.176, 1.248, 1.248], atol=4e-3)


def test_a_threshold_with_hysteresis_and_delay():
    folder = calibrated(Folder.ideal(0.5, 0.0), threshold=0.45, hysteresis=0.1, faults=Faults(delay=6))
    assert folder.threshold == pytest.approx(0.45, abs=2e-3)
    assert folder.hysteresis == pytest.approx(0.1, abs=5e-3)
    assert folder.delay == pytest.approx(6, abs=1.5)


@pytest.mark.parametrize(
    ("faults", "delay"),
    [(Faults(continuous=True), 0.5), (Faults(settling=1), 0.582), (Faults(settling=4), 3.521)],
    ids=str,
)
def test_the_scan_finds_the_delay_modulo_a_sample(faults, delay):
    found = moments(scanned(faults=faults).response)[0]
    assert abs(found - delay) < 1.5 and abs((found - delay + 0.5) % 1 - 0.5) < 0.25


def test_the_scan_finds_an_unknown_threshold():
    assert scanned(Folder.ideal(NO_THRESHOLD, 0.0), threshold=0.7).threshold == pytest.approx(0.7, rel=0.02)


def test_the_equaliser_makes_a_fold_sharp():
    step = np.concatenate([np.zeros(100 - RESPONSE_LEAD), settling(3.5), np.ones(100)]).astype(np.float32)
    left = equalised(step, settling(3.5)) - (np.arange(len(step)) >= 100)
    assert np.abs(np.cumsum(np.cumsum(left))).max() < 1.5
