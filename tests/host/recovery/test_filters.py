"""The low-pass, the prediction that continues it, the chirp, and the check's filter."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsdq.recovery import lowpass
from lsdq.recovery.carrier import Carrier
from lsdq.recovery.folds.check import pulse_filter
from lsdq.recovery.prediction import predict
from lsdq_model.lct import random_signal
from lsdq_model.lct.chirps import chirp_at


def filtered(samples, bandwidth):
    """All three stages, with zeros beyond the ends."""
    design = lowpass.design(bandwidth)
    coarse = lowpass.coarse_sampler(design).push(samples)
    lead = design.first_coarse + design.taps_reach + lowpass.SPLINE_REACH
    coefficients = lowpass.correlate(np.pad(coarse, (lead, lead + 8)), design.taps, 1)
    return lowpass.Interpolator(design, 1).push(coefficients, len(samples))


@pytest.mark.parametrize(
    ("bandwidth", "tolerance"), [(1e-4, 1.5e-8), (1e-3, 3e-7), (1e-2, 1e-5), (0.05, 3e-5), (0.25, 3e-5)]
)
@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_the_band_passes_unchanged_and_on_time(bandwidth, tolerance, share):
    reach = lowpass.reach(bandwidth)
    tone = np.cos(2 * np.pi * share * bandwidth * np.arange(3 * reach) + 0.3)
    assert np.abs(filtered(tone, bandwidth) - tone)[reach:-reach].max() < tolerance


@pytest.mark.parametrize(("bandwidth", "excess"), [(1e-4, 7), (1e-3, 2.6), (2e-3, 1.7)])
def test_the_reach_is_true_and_little_shaped_noise_passes(bandwidth, excess):
    reach = lowpass.reach(bandwidth)
    pulse = np.zeros(4 * reach)
    pulse[2 * reach] = 1
    response = filtered(pulse, bandwidth)
    assert np.abs(np.flatnonzero(response) - 2 * reach).max() <= reach
    brick_wall = (2 * np.pi * bandwidth) ** 5 / (5 * np.pi)
    assert 1 < np.sum(np.diff(response, 2) ** 2) / brick_wall < excess


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(0, 200), max_size=8), st.integers(1, 6), st.integers(0, 9))
def test_a_filter_in_pieces_is_the_filter(cuts, step, skip):
    samples, taps = np.random.default_rng(0).standard_normal(200), lowpass.b_spline(6, 4)
    fir = lowpass.StreamingFir(taps, step=step, skip=skip)
    output = np.concatenate([fir.push(piece) for piece in np.split(samples, sorted(cuts))])
    np.testing.assert_allclose(output, np.correlate(samples[skip:], taps)[::step], atol=1e-14)


@pytest.mark.parametrize(("gap", "is_sure"), [(16, True), (64, False)])
def test_prediction_measures_a_step_in_a_gap_and_knows_how_well(gap, is_sure):
    truth = random_signal(160 + gap, 1 / 16.2, seed=0, peak=6, real=True)
    samples = truth + 1e-4 * np.random.default_rng(0).standard_normal(len(truth))
    samples[80:] += 2.4
    samples[80 : 80 + gap] = 1e3
    prediction = predict(samples, ((80, 80 + gap),), [80 + gap], lowpass.design(1e-3))
    assert abs(prediction.steps[0] - 2.4) < 4 * prediction.doubts[0]
    assert (prediction.doubts[0] < 0.05) == is_sure
    assert (np.abs(prediction.values - truth).max() < 0.1) == is_sure


@pytest.mark.parametrize(("chirp", "index", "stride"), [(1e-11, 0, 1), (0.9, 10**10, 1), (-1e-3, -12_345, 77)])
def test_the_fast_chirp_is_the_exact_one(chirp, index, stride):
    real, imag = np.full(1000, 0.5), np.full(1000, -2.0)
    Carrier(chirp, stride).turn(real, imag, index)
    np.testing.assert_allclose(
        real + 1j * imag, (0.5 - 2j) * chirp_at(index + stride * np.arange(1000), chirp), atol=1e-11
    )


@pytest.mark.parametrize("order", [1, 2])
def test_the_check_reads_a_pulses_area_under_a_large_signal(order):
    pulses = pulse_filter(order, 2 * np.pi * 1e-3, 8)
    rail, counts = random_signal(4000, 1e-3, seed=0, peak=60, real=True), np.zeros(4000)
    assert np.abs(pulses.areas(rail, counts, 0.6)).max() < 0.1
    counts[2000] = 1
    areas = pulses.areas(rail, counts, 0.6)
    assert areas.max() == pytest.approx(1.2, abs=0.1)
    assert abs(pulses.centres(np.argmax(areas)) - 2000) <= pulses.step
