"""The checked form of Algorithm 1: right, or else saying that it is not."""

import numpy as np
import pytest

from lsdq.errors import InputError
from lsdq.recovery import Cause, recover
from lsdq.recovery.spectral import recover_spectral
from lsdq.recovery.spectral.recovery import check_length
from lsdq_model import ideal
from lsdq_model.lct import Matrix, down_chirp, random_signal, series_signal

LENGTH, BANDWIDTH = 10_000, 5e-4


def periodic(seed, peak=3.0, **options):
    return random_signal(LENGTH, BANDWIDTH, seed=seed, peak=peak, periodic=True, **options)


def start_folds(run, threshold=0.6):
    return complex(np.rint(run.residue[0] / (2 * threshold)))


def mse(first, second):
    return np.mean(np.abs(first - second) ** 2)


@pytest.mark.parametrize("method", ["pencil", "prony"])
@pytest.mark.parametrize(("order", "limit"), [(1, 1e-8), (2, 1e-11)])
@pytest.mark.parametrize("seed", range(2))
def test_every_fold_is_found_without_k_or_bounds(seed, order, limit, method):
    signal = periodic(seed, chirp=1e-4)
    run = ideal.modulate(signal, order=order, chirp=1e-4)
    recovery = recover(run.bits, order, 0.6, 1e-4, BANDWIDTH, method=method, start_folds=start_folds(run))
    rails = np.rint(np.diff([run.residue.real, run.residue.imag]).T / 1.2)
    assert recovery.folds.tolist() == [(index + 1, rail, rails[index, rail]) for index, rail in np.argwhere(rails)]
    assert not recovery.unreliable
    assert mse(recovery.signal, signal) < limit


@pytest.mark.parametrize("method", ["pencil", "prony"])
@pytest.mark.parametrize("threshold", [0.25, 0.6])
def test_the_threshold_is_estimated(threshold, method):
    signal = periodic(3, peak=5 * threshold)
    run = ideal.modulate(signal, threshold=threshold)
    folds = start_folds(run, threshold)
    recovery = recover_spectral(run.bits, method=method, order=2, bandwidth=BANDWIDTH, start_folds=folds)
    assert recovery.threshold == pytest.approx(threshold, rel=1e-3)
    assert mse(recovery.signal, signal) < 1e-6


def test_a_signal_that_never_folds_has_no_threshold():
    signal = periodic(0, peak=0.4, real=True)
    recovery = recover_spectral(ideal.modulate(signal).bits, order=2, bandwidth=BANDWIDTH)
    assert (recovery.threshold, len(recovery.folds), recovery.unreliable) == (None, 0, [])
    assert mse(recovery.signal, signal) < 1e-11


def test_a_captures_rows_with_hysteresis_an_offset_chirp_and_all_that_may_be_given():
    signal = down_chirp(periodic(4), 1e-4, first_index=-3000)
    run = ideal.modulate(signal, hysteresis=0.1, chirp=1e-4, first_index=-3000)
    recovery = recover_spectral(
        np.stack([run.bits.real, run.bits.imag], axis=1).astype(np.int8),
        order=2,
        chirp=1e-4,
        bandwidth=BANDWIDTH,
        decimate=7,
        first_index=-3000,
        threshold=0.6,
        start_folds=start_folds(run),
        fold_count=np.count_nonzero(run.residue - np.roll(run.residue, 1)),
        bounds=(6, 206, 86),
    )
    assert not recovery.unreliable
    assert mse(recovery.signal, signal[::7]) < 1e-10


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("offset", range(-2, 4))
def test_a_fold_next_to_the_first_sample_leaves_the_constant_right(offset, order):
    signal = periodic(1, real=True)
    signal = np.roll(signal, offset - 1 - np.flatnonzero(np.diff(ideal.modulate(signal).residue))[0])
    run = ideal.modulate(signal, order=order)
    recovery = recover(run.bits, order, bandwidth=BANDWIDTH, method="pencil", start_folds=start_folds(run))
    assert mse(recovery.signal, signal) < 1e-5


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: series_signal(1270, 10, Matrix.fourier(), 1 / 1270, seed=seed, peak=4.5, real=True),
        lambda seed: random_signal(1270, 10 / 1270, seed=seed, peak=4.5, real=True, periodic=True),
    ],
    ids=["the paper's recipe", "zero mean"],
)
def test_the_undersampled_case_beats_the_papers_figure(draw):
    errors = []
    for seed in range(11):
        signal = draw(seed)
        run = ideal.modulate(signal, order=1, threshold=1)
        recovery = recover(run.bits, 1, 1, bandwidth=10 / 1270, method="pencil", start_folds=start_folds(run, 1))
        errors.append(mse(recovery.signal, signal))
        assert bool(recovery.unreliable) == (errors[-1] > 1.11e-2)
    assert np.median(errors) < 1e-4


def test_a_taper_that_spreads_beyond_the_band_does_not_ring():
    time = np.arange(20_000)
    signal = 2.5 * np.sin(2 * np.pi * 1e-3 * time) * np.exp(-(((time - 10_000) / 2000) ** 2))
    recovery = recover(ideal.modulate(signal).bits, bandwidth=1.1e-3, method="pencil")
    assert not recovery.unreliable
    assert mse(recovery.signal, signal) < 1e-5


def verdict(bits, **options):
    """The causes given, or the message of a refusal."""
    try:
        recovery = recover_spectral(bits, **{"order": 2, "threshold": 0.6, "bandwidth": BANDWIDTH, **options})
    except InputError as error:
        return str(error)
    assert recovery.unreliable == [(0, len(bits))] * len(recovery.causes)
    return recovery.causes


def test_records_that_are_not_periodic_never_pass():
    signals = [random_signal(4000, 1e-3, seed=seed, peak=2, real=True) for seed in range(5)]
    verdicts = [verdict(ideal.modulate(signal).bits, bandwidth=1e-3) for signal in signals]
    assert all(verdicts)
    assert sum("not periodic" in said and "stream" in said for said in verdicts) >= 3


@pytest.mark.parametrize("order", [1, 2])
def test_folds_two_samples_apart_never_pass(order):
    signal = random_signal(2000, 4e-3, seed=0, peak=35, real=True, periodic=True)
    assert verdict(ideal.modulate(signal, order=order).bits, order=order, bandwidth=4e-3)


@pytest.mark.parametrize("wrong", [{"threshold": 0.5}, {"chirp": 1e-6}])
def test_wrong_settings_never_pass(wrong):
    signal = random_signal(3000, 1e-3, seed=0, peak=3, periodic=True)
    assert verdict(ideal.modulate(signal).bits, bandwidth=1e-3, **wrong)


def test_an_overload_is_named():
    signal = random_signal(3000, 1e-3, seed=0, peak=3, real=True, periodic=True)
    assert verdict(ideal.modulate(signal, threshold=1.5).bits, threshold=1.5, bandwidth=1e-3) == [Cause.OVERLOAD]
    assert verdict(np.ones(3000), bandwidth=1e-3) == [Cause.OVERLOAD]


def test_thousands_of_folds_are_refused_with_the_remedy():
    signal = random_signal(1 << 18, 2e-3, seed=0, peak=6, real=True, periodic=True)
    assert "more folds than" in verdict(ideal.modulate(signal).bits, bandwidth=2e-3)
    with pytest.raises(InputError, match="use the stream method"):
        check_length(20_000_000)


def test_bounds_within_the_signals_band_are_refused():
    assert "M₁ must lie above" in verdict(ideal.modulate(periodic(0)).bits, bounds=(5, 100, 40))
