"""The parts that the paper's experiments share, and single trials of the long ones."""

from dataclasses import replace

import numpy as np
import pytest

from lsdq.experiments.paper import heatmaps, modulo, noise, undersampled
from lsdq.experiments.paper.scenario import Scenario, acquire, convert_on, device_record, draw_signal
from lsdq.experiments.paper.scoring import bounds_of, by_algorithm_one, mse
from lsdq.link import open_device
from lsdq_model.lct import up_chirp

SMALL = Scenario(transform="FrFT π/3", highest_bin=4, length=18_000, peak=2.0, drawn_for=(0.75, 10), threshold=0.75)


@pytest.mark.parametrize(
    "scenario",
    [*(row.scenario(1) for row in modulo.ROWS), *(row.scenario for row in undersampled.ROWS), noise.SCENARIO],
)
def test_signals_have_the_stated_peak_band_and_folds_and_start_unfolded(scenario):
    signal = draw_signal(scenario, seed=1)
    record = acquire(scenario, signal)
    spectrum = np.abs(np.fft.fft(up_chirp(signal, scenario.chirp))) / scenario.length
    assert np.abs(signal).max() == pytest.approx(scenario.peak)
    assert spectrum[scenario.highest_bin + 1 : -scenario.highest_bin].max() < 1e-12
    assert len(record.fold_instants) == scenario.drawn_for[1]
    assert record.residue[0] == 0
    assert np.array_equal(draw_signal(scenario.safe(), seed=1), signal)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("threshold", "overloaded"), [(0.6, False), (1.4, True)])
def test_the_float_model_and_a_device_agree_on_overload(threshold, overloaded, order):
    scenario = replace(SMALL, order=order, weight=1.0, threshold=threshold)
    signal = draw_signal(scenario, seed=0)
    with open_device("model") as device:
        record = device_record(scenario, signal, *convert_on(device, scenario, signal))
    assert record.overloaded == acquire(scenario, signal).overloaded == overloaded
    assert (mse(signal, by_algorithm_one(record, bounds_of(4, 200, 60)).signal) > 1e-2) == overloaded


def test_a_heat_maps_cell_is_the_error_of_algorithm_one():
    record = acquire(SMALL, draw_signal(SMALL, seed=0))
    errors = heatmaps.sweep_intervals(record, (20, 100))
    for width, row in zip(heatmaps.INSTANT_BINS, errors, strict=True):
        estimates = [by_algorithm_one(record, bounds_of(4, width, bins)) for bins in (width // 5, width)]
        assert row == pytest.approx([mse(record.signal, estimate.signal) for estimate in estimates], rel=1e-6)
