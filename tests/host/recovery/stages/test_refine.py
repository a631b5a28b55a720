import numpy as np
import pytest

from lsdq.recovery import lowpass
from lsdq.recovery.folder.refine import FolderFit, own_unknowns
from lsdq.recovery.linear.whitening import Prior, Whitener
from lsdq.recovery.linear.window_fit import fit_window
from lsdq.recovery.model import IDEAL_RESPONSE
from lsdq.recovery.output.bridge import across
from lsdq_model import Faults, folder
from lsdq_model.lct import random_signal
from tests.host.recovery.records import bits_of

DESIGN = lowpass.design(5e-4)
REDUCTION, START, STOP = DESIGN.reduction, 60, 460
ENVELOPE = random_signal(60_000, 5e-4, seed=0, peak=4, real=True) * np.minimum(1, np.arange(60_000) / 500)


def coarse(rail):
    return REDUCTION.stream().push(rail)[START - REDUCTION.first : STOP - REDUCTION.first]


def fitted(faults):
    rail, folds = bits_of(ENVELOPE, faults=faults)
    fit = FolderFit(REDUCTION, 0.6, IDEAL_RESPONSE, told=True)
    for _ in range(4):
        window = fit_window(coarse(rail) + fit.residue(folds, 0, START, STOP, with_loop=True), REDUCTION, DESIGN.edge)
        fit.solve([fit.equations(window, folds, 0, START, STOP)])
    return fit


def test_whitening_is_blind_to_an_envelope_170_db_above_the_noise():
    whiten, noise = (
        Whitener(Prior(REDUCTION, DESIGN.edge, 64.0), STOP - START),
        coarse(bits_of(ENVELOPE / 8)[0] - ENVELOPE / 8),
    )
    misfit = np.sum(whiten(noise + coarse(30 * random_signal(60_000, 5e-4, seed=1, real=True))) ** 2) / (STOP - START)
    assert 0.2 < misfit < 2


def test_a_window_takes_the_white_noise_that_it_holds():
    values = coarse(ENVELOPE + 1e-3 * np.random.default_rng(0).standard_normal(60_000))
    assert 3e-4 < fit_window(values, REDUCTION, DESIGN.edge).prior.noise < 3e-3


def test_an_ideal_folder_keeps_its_nominal_levels():
    assert fitted(Faults()).is_nominal


@pytest.mark.parametrize("faults", [Faults(level_error=0.01), Faults(gain_up=0.02, gain_down=-0.01)], ids=str)
def test_the_levels(faults):
    counts = np.arange(-2, 3)
    np.testing.assert_allclose(fitted(faults).levels(counts), 1.2 * folder.levels(counts, faults, 0), atol=1e-5)


def test_a_short_settling():
    response = fitted(Faults(settling=0.5)).response()
    assert np.sum(np.arange(len(response)) >= np.argmax(IDEAL_RESPONSE)) - response.sum() == pytest.approx(
        0.1565, abs=3e-3
    )


def test_a_doubtful_fold_gets_its_own_area():
    rail, folds = bits_of(ENVELOPE)
    late = folds._replace(at=folds.at + (np.arange(len(folds.at)) == 50))
    values = coarse(rail) + FolderFit(REDUCTION, 0.6, IDEAL_RESPONSE, told=True).residue(
        late, 0, START, STOP, with_loop=True
    )
    window = fit_window(values, REDUCTION, DESIGN.edge, *own_unknowns(REDUCTION, late.at[[50]], 1.2, START, STOP))
    assert window.solution.estimate[0] == pytest.approx(-1.2 * folds.step[50], abs=0.01)


@pytest.mark.parametrize(("gap", "counted"), [(16, True), (64, False)])
def test_folds_are_counted_across_a_gap_if_that_is_sure(gap, counted):
    truth = random_signal(160 + gap, 1 / 16.2, seed=0, peak=6, real=True)
    values = truth + 1e-4 * np.random.default_rng(0).standard_normal(len(truth))
    values[80:] += 2.4
    values[80 : 80 + gap] = 50
    crossing = across(values, [(80, 80 + gap)], (np.empty((len(values), 0)), np.empty(0)), 1.2, lowpass.design(1e-3))
    assert crossing.counted == counted
    if counted:
        assert crossing.folds == -2
        np.testing.assert_allclose(crossing.fill, truth[80 : 80 + gap], atol=0.02)
