from dataclasses import replace

import numpy as np
import pytest

from lsdq.recovery.decode import kalman
from lsdq.recovery.decode.bank import BANK, HOVERING, QUICK, decoder
from lsdq.recovery.model import Folder, Folds
from lsdq_model import Faults
from lsdq_model.lct import random_signal
from tests.host.recovery.records import bits_of, rising

EDGE = 2 * np.pi * 1e-3
IDEAL = Folder.ideal(0.6, 0.0)
ENVELOPE = rising(random_signal(20_000, 1e-3, seed=0, peak=5, real=True))


def run_filter(tables, state, samples):
    levels = []
    for sample in samples:
        levels.append(state[kalman.LEVEL])
        state, _ = kalman.update(
            state, 0.0, float(sample), kalman.load(tables.schedule, len(tables.schedule) - 1), tables.dynamics
        )
    return state, np.array(levels)


@pytest.mark.parametrize("order", [1, 2])
def test_the_filter_predicts_as_well_as_it_says(order):
    tables = decoder(QUICK, order, EDGE, IDEAL).filter.tables
    _, levels = run_filter(tables, kalman.REST, bits_of(ENVELOPE / 10, order=order)[0][:6000])
    assert 0.1 < np.var((levels - ENVELOPE[:6000] / 10)[2000:]) / tables.schedule[-1, kalman.LEVEL_VARIANCE] < 1.5


@pytest.mark.parametrize("length", [6, 33, 128])
def test_a_block_at_once_is_its_samples_one_by_one(length):
    tables, rail = decoder(QUICK, 2, EDGE, IDEAL).filter.tables, bits_of(ENVELOPE / 10)[0][5000:5170]
    state = run_filter(tables, kalman.REST, rail[:32])[0]
    at_once = kalman.update_block(state, rail, 32, length, tables)
    np.testing.assert_allclose(at_once, run_filter(tables, state, rail[32 : 32 + length])[0], rtol=1e-3)


@pytest.mark.parametrize("design", BANK, ids=range(len(BANK)))
def test_each_decoder_finds_every_fold(design):
    rail, folds = bits_of(ENVELOPE)
    found, lost = decoder(design, 2, EDGE, IDEAL).sweep(rail, Folds(), 1000, 0)
    assert lost == []
    errors = np.cumsum(np.bincount(found.at, found.step, 20_000) - np.bincount(folds.at, folds.step, 20_000))
    assert np.abs(np.cumsum(errors)).max() <= 1


def test_the_matched_filter_and_the_search_agree_in_a_wide_band():
    rail, folds = bits_of(6 * np.sin(2.9e-3 * np.arange(60_000)))
    lazy = decoder(QUICK, 2, 2 * np.pi / 384, IDEAL)
    assert lazy.metric.lazy
    for each in lazy, replace(lazy, metric=lazy.metric._replace(lazy=False)):
        found, lost = each.sweep(rail, Folds(), 0, 0)
        assert (found.at.tolist(), lost) == (folds.at.tolist(), [])


def test_backward_with_hysteresis():
    rail, folds = bits_of(ENVELOPE, threshold=0.45, hysteresis=0.1)
    found, _ = decoder(QUICK, 2, EDGE, Folder.ideal(0.45, 0.1)).sweep(rail[::-1].copy(), Folds(), 0, 0, backward=True)
    assert found.reversed(20_000).between(0, 19_000).at.tolist() == folds.between(0, 19_000).at.tolist()


def test_chatter_keeps_its_area():
    rail, folds = bits_of(0.62 * np.sin(1.5e-3 * np.arange(40_000)), faults=Faults(input_noise=0.02))
    found, lost = decoder(HOVERING, 2, EDGE, replace(IDEAL, noise=0.02)).sweep(rail, Folds(), 300, 0)
    assert lost == [] and len(folds.at) > 2000
    assert abs(found.step @ (40_000 - found.at) - folds.step @ (40_000 - folds.at)) <= 4


def test_the_envelope_is_lost_in_random_bits_and_found_after_them():
    rail, folds = bits_of(ENVELOPE)
    rail[8000:9000] = np.random.default_rng(0).choice([-1, 1], 1000)
    found, lost = decoder(QUICK, 2, EDGE, IDEAL).sweep(rail, Folds(), 0, 0)
    assert 7800 < lost[0][0] <= 8100 and lost[-1][1] < 11_000
    assert found.between(12_000, 19_900).at.tolist() == folds.between(12_000, 19_900).at.tolist()
