import numpy as np
import pytest

from lsdq.recovery.folder.calibrate import calibrate, equalised, steep_edges
from lsdq.recovery.model import IDEAL_RESPONSE, NO_THRESHOLD, RESPONSE_LEAD, Folder
from lsdq_model import Faults
from tests.host.recovery.records import bits_of

EDGE = 2 * np.pi * 5e-4
ENVELOPE = 3.3 * np.sin(1.7e-3 * np.arange(60_000)) * np.sin(1.1e-4 * np.arange(60_000) + 0.1)
NOMINAL = Folder.ideal(0.6, 0.0)


def calibrated(nominal=NOMINAL, **converter):
    rail, folds = bits_of(ENVELOPE, **converter)
    faults = converter.get("faults", Faults())
    return calibrate(rail, folds.shifted(faults.delay), 0, 2, EDGE, nominal)


def test_an_ideal_folder_stays_exactly_as_told():
    folder = calibrated()
    assert folder.is_plain
    assert (folder.threshold, folder.trip, folder.slack) == (0.6, 0.6, 0.0)


def test_the_steps_above_and_below_zero():
    folder = calibrated(faults=Faults(gain_up=0.04, gain_down=-0.02))
    steps = np.diff(folder.levels)[-folder.first_count - 2 :][:4]
    np.testing.assert_allclose(steps, [1.176, 1.176, 1.248, 1.248], atol=4e-3)


def test_an_unknown_threshold_with_hysteresis_and_delay():
    folder = calibrated(Folder.ideal(NO_THRESHOLD, 0.0), threshold=0.45, hysteresis=0.1, faults=Faults(delay=6))
    assert folder.threshold == pytest.approx(0.45, abs=2e-3)
    assert folder.hysteresis == pytest.approx(0.1, abs=5e-3)
    assert folder.delay == pytest.approx(6, abs=1.5)


def test_a_settling_response_and_its_inverse():
    response = calibrated(faults=Faults(settling=4)).response
    impulse, time = np.diff(response, prepend=0), np.arange(len(response))
    assert impulse @ (time - impulse @ time) ** 2 == pytest.approx(16, rel=0.15)

    step = np.concatenate([np.zeros(100 - RESPONSE_LEAD), response, np.ones(100)]).astype(np.float32)
    left = equalised(step, response) - (np.arange(len(step)) >= 100)
    assert (
        np.abs(np.cumsum(np.cumsum(left))).max()
        < 1.5
        < np.abs(np.cumsum(np.cumsum(IDEAL_RESPONSE - response))).max() / 4
    )


def test_steep_edges_are_the_folds():
    rail, folds = bits_of(3 * np.sin(2e-3 * np.arange(20_000)) + 0.3)
    edges = steep_edges(rail, 2)
    assert edges.step.tolist() == folds.step.tolist()
    assert np.abs(edges.at - folds.at).max() <= 3


def test_random_bits_calibrate_nothing():
    rail = np.random.default_rng(0).choice([-1, 1], 20_000).astype(np.float32)
    assert calibrate(rail, steep_edges(rail, 2), 0, 2, EDGE, NOMINAL) is NOMINAL
