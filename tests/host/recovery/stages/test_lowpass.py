import numpy as np
import pytest

from lsdq.recovery import lowpass
from lsdq.recovery.output.residual import read_residual
from lsdq.recovery.result import Source
from lsdq_model.ideal import modulate
from lsdq_model.lct import random_signal


@pytest.mark.parametrize(
    ("bandwidth", "tolerance"), [(1e-4, 1.5e-8), (1e-3, 3e-7), (1e-2, 1e-5), (0.05, 3e-5), (0.25, 3e-5)]
)
@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_the_band_passes_unchanged_and_on_time(bandwidth, tolerance, share):
    reach = lowpass.reach(bandwidth)
    tone = np.cos(2 * np.pi * share * bandwidth * np.arange(3 * reach) + 0.3)
    assert np.abs(lowpass.filtered(tone, bandwidth) - tone)[reach:-reach].max() < tolerance


@pytest.mark.parametrize(("bandwidth", "excess"), [(1e-4, 7), (1e-3, 2.6), (2e-3, 1.7)])
def test_the_reach_is_true_and_little_shaped_noise_passes(bandwidth, excess):
    reach = lowpass.reach(bandwidth)
    pulse = np.zeros(6 * reach)
    pulse[3 * reach] = 1
    response = lowpass.filtered(pulse, bandwidth)
    assert np.abs(np.flatnonzero(response) - 3 * reach).max() <= reach
    brick_wall = (2 * np.pi * bandwidth) ** 5 / (5 * np.pi)
    assert 1 < np.sum(np.diff(response, 2) ** 2) / brick_wall < excess


def test_no_order_reaches_farther_than_captures_are_padded_for():
    assert max(lowpass.design(2e-3, order).reach for order in (1, 2, 3, 4)) == lowpass.reach(2e-3)


@pytest.mark.parametrize(("order", "noise"), [(1, 0), (2, 0), (2, 1e-3), (4, 0)])
def test_the_error_is_read_from_above_the_band(order, noise):
    signal, design = random_signal(100_000, 1e-3, seed=0, peak=0.5, real=True), lowpass.design(1e-3, order)
    bits = modulate(signal + noise * np.random.default_rng(0).standard_normal(100_000), order=order).bits
    coarse = design.reduction.stream().push(bits)
    residual = read_residual(coarse, coarse, design, 0.0)
    error = np.mean((lowpass.filtered(bits, 1e-3, order) - signal)[10_000:-10_000] ** 2)
    assert 0.3 < (residual.variances[Source.LOOP] + residual.variances[Source.NOISE]) / error < 6
    assert residual.noise == pytest.approx(noise, rel=0.2)
