"""Rounded time stamps give the true rate; a lost row never passes for rounding."""

import numpy as np
import pytest

from lsdq.errors import InputError
from lsdq.signals.recording import Column
from lsdq.signals.timebase import fit_timebase


def stamps(rate, count, spelling, start=0.0):
    return np.array([float(format(time, spelling)) for time in start + np.arange(count) / rate])


ROUNDED = [
    (360, 2000, ".3f", 0),
    (360, 2000, ".4g", 0),
    (500, 300, ".3f", 0),
    (1000, 300, ".3f", 0),
    (1000, 300, ".3f", 1.7e9),
    (800, 300, ".3f", 0),
    (1024, 2000, ".3f", 0),
    (11025, 500, ".6f", 0),
    (44100, 5000, ".6f", 0),
    (44100, 5000, ".5f", 0),
    (48000, 5000, ".5e", -0.05),
    (48001, 100, ".17g", 0),
    (1 / 0.003, 100, ".3f", 0),
    (2.5e9, 10_000, ".4e", -2e-6),
]


@pytest.mark.parametrize(("rate", "count", "spelling", "start"), [*ROUNDED, (44100, 20_000, ".4f", 0)])
def test_rounded_stamps_give_the_exact_rate(rate, count, spelling, start):
    assert fit_timebase(Column("t", stamps(rate, count, spelling, start))).rate == rate


@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
@pytest.mark.parametrize(("rate", "count", "spelling", "start"), ROUNDED)
def test_a_lost_row_is_refused(rate, count, spelling, start, share):
    with pytest.raises(InputError, match="uneven time steps"):
        fit_timebase(Column("t", np.delete(stamps(rate, count, spelling, start), int(share * count))))


def test_a_few_lost_rows_are_not_taken_for_rounding():
    with pytest.raises(InputError, match="sample 240: uneven"):
        fit_timebase(Column("t", np.delete(stamps(1000, 1000, ".3f"), [240, 510, 730])))


def test_a_change_of_rate_is_refused():
    times = np.concatenate([np.arange(500) * 1e-3, 0.5 + np.arange(500) * 1.01e-3])
    with pytest.raises(InputError, match="uneven"):
        fit_timebase(Column("t", times))


def test_single_precision_stamps():
    assert fit_timebase(Column("t", (np.arange(1_000_000) / 48_000).astype(np.float32))).rate == 48_000
