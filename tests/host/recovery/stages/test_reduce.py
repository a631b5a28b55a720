import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsdq.recovery.linear.reduce import Reduction, StreamingFir, b_spline
from lsdq.recovery.mixer import Mixer
from lsdq.recovery.model import IDEAL_RESPONSE, RESPONSE_LEAD, Folds, shaped_density
from lsdq_model.ideal import modulate
from lsdq_model.lct import random_signal
from lsdq_model.lct.chirps import chirp_at


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(0, 200), max_size=8), st.integers(1, 6), st.integers(0, 9))
def test_a_filter_in_pieces_is_the_filter(cuts, step, skip):
    samples, taps = np.random.default_rng(0).standard_normal(200), b_spline(6, 4)
    fir = StreamingFir(taps, step=step, skip=skip)
    output = np.concatenate([fir.push(piece) for piece in np.split(samples, sorted(cuts))])
    np.testing.assert_allclose(output, np.correlate(samples[skip:], taps)[::step], atol=1e-14)


@pytest.mark.parametrize("reduction", [Reduction(2, 1), Reduction(2, 13), Reduction(4, 20)], ids=str)
@pytest.mark.parametrize("settles", [False, True])
def test_folds_added_in_closed_form_are_the_reduced_staircase(reduction, settles):
    response = IDEAL_RESPONSE * (1 - 0.4 ** np.arange(len(IDEAL_RESPONSE)).clip(RESPONSE_LEAD) * 3e4 * settles)
    at, heights = np.array([200, 201, 333, 700]), np.array([1.2, -1.1, 2.4, -0.3])
    lags = (np.arange(1000)[:, None] - at + RESPONSE_LEAD).clip(0, len(response) - 1)
    expected = reduction.stream().push(response[lags] @ heights)
    added = reduction.superpose(
        reduction.fold_shape(response), at, heights, reduction.first, reduction.first + len(expected)
    )
    np.testing.assert_allclose(added, expected, atol=1e-12)


def test_any_stretch_of_the_reduction_is_as_streamed():
    reduction, rail = Reduction(2, 39), np.random.default_rng(0).choice([-1, 1], 5000).astype(np.float32)
    streamed = reduction.stream().push(rail)
    np.testing.assert_allclose(reduction.means(rail, reduction.first + 7, 126), streamed[7:124], atol=1e-7)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_noise_model_is_the_float_models_noise(order):
    run = modulate(random_signal(1 << 16, 1e-3, seed=0, peak=4, real=True), order=order, threshold=0.55)
    window, radians = np.kaiser(1 << 16, 20), 2 * np.pi * np.fft.rfftfreq(1 << 16)
    power = np.abs(np.fft.rfft((run.bits - run.folded) * window)) ** 2 / (window @ window)
    band = (radians > 0.04) & (radians < 0.1)
    assert 0.3 < np.mean(power[band] / shaped_density(order, radians[band])) < 3


def test_folds_read_backward_give_the_counts_backward():
    folds = Folds(np.array([2, 3, 7]), np.array([1, 1, -2]))

    def counts(folds, first):
        return folds.counts(first)[folds.at.searchsorted(np.arange(10), "right")]

    assert counts(folds.reversed(10), 0).tolist() == counts(folds, 0)[::-1].tolist()


@pytest.mark.parametrize(("chirp", "index", "stride"), [(1e-11, 0, 1), (0.9, 10**10, 1), (-1e-3, -12_345, 77)])
def test_the_fast_chirp_is_the_exact_one(chirp, index, stride):
    real, imag = np.full(1000, 0.5), np.full(1000, -2.0)
    Mixer(chirp, -0.7, stride).turn(real, imag, index)
    expected = (0.5 - 2j) * chirp_at(index + stride * np.arange(1000), chirp, -0.7)
    np.testing.assert_allclose(real + 1j * imag, expected, atol=1e-11)
