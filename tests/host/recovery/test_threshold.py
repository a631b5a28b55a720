"""`threshold=None`."""

import numpy as np
import pytest

from lsdq.errors import InputError
from lsdq.recovery import recover
from tests.host.recovery.records import convert, random_bits, random_record


@pytest.mark.parametrize(
    ("arguments", "tolerance"),
    [
        ({"length": 100_000, "bandwidth": 1e-4, "chirp": 1e-8}, 1e-6),
        ({"threshold": 0.437}, 5e-5),
        ({"threshold": 0.15, "peak": 2}, 1e-5),
        ({"spacing": 16}, 1e-5),
        ({"order": 1, "threshold": 1.0, "bandwidth": 4e-4, "real": True}, 3e-4),
        ({"threshold": 0.5, "hysteresis": 0.1, "seed": 2}, 1e-5),
    ],
    ids=str,
)
def test_it_is_estimated(arguments, tolerance):
    record = random_record(**arguments)
    result = record.recover(threshold=None, hysteresis=0)
    assert result.threshold == pytest.approx(record.settings["threshold"], abs=tolerance)
    assert record.mse(result) < (10 * tolerance) ** 2
    assert result.unreliable == []


def test_a_record_without_folds_has_none():
    record = random_record(peak=0.5)
    result = record.recover(threshold=None)
    assert (result.threshold, len(result.folds), result.unreliable) == (None, 0, [])
    assert record.mse(result) < 1e-10
    with pytest.raises(InputError, match="start_folds needs a threshold"):
        record.recover(threshold=None, start_folds=1)


def test_the_first_fold_may_come_late():
    n = np.arange(900_000)
    record = convert(3 * np.sin(n * 5e-4) * np.exp(-(((n - 800_000) / 50_000) ** 2)), 2e-4)
    result = record.recover(threshold=None)
    assert result.threshold == pytest.approx(0.6, abs=1e-5)
    assert record.mse(result) < 1e-10
    assert result.unreliable == []


def test_random_bits_give_none():
    result = recover(random_bits(8000).real, threshold=None, bandwidth=1e-3)
    assert (result.threshold, result.unreliable) == (None, [(0, 8000)])
