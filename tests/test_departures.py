"""Confirms each statement of docs/reference/departures.md. With `pytest -s` the tests print its figures."""

import math

import numpy as np
import pytest

from lsdq.experiments.paper import modulo, plain
from lsdq.experiments.paper.scenario import acquire, draw_signal
from lsdq.experiments.paper.scoring import mse
from lsdq.recovery import recover
from lsdq.recovery.spectral import algorithm_one
from lsdq.recovery.spectral.algorithm import fold_spectrum, low_pass
from lsdq_model import ideal
from lsdq_model.lct import Matrix, down_chirp, random_signal, up_chirp
from lsdq_model.settings import SettingsError

SEEDS = range(20)


def state_peaks(*, peak, bandwidth, chirp, length=20_000, **converter):
    """The largest rail of u, for each seed."""
    signals = (random_signal(length, bandwidth, seed=seed, peak=peak, chirp=chirp) for seed in SEEDS)
    states = (ideal.modulate(signal, chirp=chirp, **converter).state for signal in signals)
    return np.array([np.abs(state.view(float)).max() for state in states])


def report(**figures):
    print("\n" + ", ".join(f"{name} {value:.3g}" for name, value in figures.items()))


def test_rotation_breaks_the_bound_on_the_state():
    within_one = {"peak": 1, "bandwidth": 1e-3, "order": 1, "threshold": None}
    plain_peak, rotated = (state_peaks(chirp=chirp, **within_one).max() for chirp in (0, 0.01))
    second_order = state_peaks(peak=6, bandwidth=1e-3, chirp=0.01).max()
    report(no_chirp=plain_peak, chirp=rotated, second_order=second_order)
    assert plain_peak <= 1
    assert rotated > 1.2
    assert 4 < second_order < 32


def test_a_threshold_below_one_can_still_overload():
    # The chirp turns through 2.5 rad over the record, as in experiment 4 of the paper's Table III.
    drive = {"peak": 6, "bandwidth": 1e-4, "length": 100_000, "chirp": 2.5e-10}
    first = state_peaks(order=1, threshold=0.85, **drive)
    second = state_peaks(weight=0.5, threshold=0.85, **drive)
    safe_first, safe_second = (state_peaks(order=order, **drive) for order in (1, 2))
    report(first_over_16=sum(first > 16), first=first.max(), second_over_1024=sum(second > 1024), second=second.max())
    report(safe_first=safe_first.max(), safe_second=safe_second.max())
    corner = down_chirp([0, 0.85 + 0.85j], math.pi / 4)[1]
    assert corner.real == pytest.approx(0.85 * math.sqrt(2))
    assert 0 < sum(first > 16) < len(SEEDS)
    assert np.median(second) > 1000
    assert safe_first.max() < 4
    assert safe_second.max() < 32


def test_algorithm_one_needs_k_and_a_period_and_leaves_a_constant_open():
    def error(cycles, fold_count):
        signal = 1.5 * np.sin(2 * np.pi * cycles * np.arange(20_000) / 20_000)
        bits = ideal.modulate(signal).bits
        return mse(signal, algorithm_one(bits, order=2, bandwidth=1.5e-4, fold_count=fold_count).signal)

    report(right=error(2, 8), k_too_small=error(2, 7), not_periodic=error(2.05, 8))
    assert error(2, 8) < 1e-5
    assert error(2, 7) > 1e-2
    assert error(2.05, 8) > 1e-3
    # These values add without rounding, so the two runs are equal bit for bit.
    signal = np.round(random_signal(5000, 1e-3, seed=0, peak=3) * 2**20) / 2**20
    assert np.array_equal(*(ideal.modulate(signal + shift, threshold=0.5).bits for shift in (0, 3 - 2j)))


def test_the_second_order_error_is_the_methods_and_not_the_converters():
    errors = []
    for seed in range(5):
        signal = random_signal(100_000, 1e-4, seed=seed, peak=2, periodic=True)
        run = ideal.modulate(signal)
        folds = np.count_nonzero(run.residue - np.roll(run.residue, 1))
        fitted = algorithm_one(run.bits, order=2, bandwidth=1e-4, fold_count=folds, bounds=(11, 511, 131)).signal
        rectangular = low_pass(run.bits + run.residue, 10)
        stream = recover(run.bits, bandwidth=1e-4).signal + run.residue[0]
        middle = slice(40_000, 60_000)
        errors.append(
            [mse(signal, fitted + run.residue[0]), mse(signal, rectangular), mse(signal[middle], stream[middle])]
        )
    fitted, rectangular, stream = np.median(errors, axis=0)
    report(fitted_heights=fitted, true_folds_rectangular=rectangular, stream=stream)
    assert 1e-8 < fitted < 1e-4
    assert 1e-10 < rectangular < fitted
    assert stream < 1e-13


def test_the_exponent_of_the_fold_spectrum_needs_h():
    length, ratio, nyquist_period, instant, bins = 1000, 0.01, 0.1, 137, np.arange(11, 30)
    fundamental = 2 * np.pi / (length * ratio * nyquist_period)
    bits_of_one_fold = -np.cumsum((np.arange(length) == instant) - 1 / length)
    spectrum = fold_spectrum(bits_of_one_fold)[bins]
    assert np.allclose(spectrum, np.exp(-1j * instant * ratio * nyquist_period * bins * fundamental))
    assert not np.allclose(spectrum, np.exp(-1j * instant * nyquist_period * bins * fundamental), atol=0.5)


def test_the_kernels_argument_needs_n_times_h_and_the_bits_need_the_up_chirp():
    ratio, chirp, indices = 0.01, 1e-5, np.arange(6000)
    envelope = 0.5 * np.sinc((indices * ratio - 30) / 4) ** 4
    bits = ideal.modulate(down_chirp(envelope, chirp), weight=0.5, threshold=None, chirp=chirp).bits

    def error_at_the_peak(samples, positions):
        return abs(ratio * samples @ np.sinc(30 - positions) - 0.5)

    assert error_at_the_peak(up_chirp(bits, chirp), indices * ratio) < 1e-3
    assert error_at_the_peak(up_chirp(bits, chirp), indices / ratio) > 0.4
    assert error_at_the_peak(bits, indices * ratio) > 0.4


def test_two_printed_matrices_lack_determinant_one():
    quarter_turn = np.exp(-0.5j * np.pi) / math.sqrt(2)
    with pytest.raises(SettingsError, match="not 3"):
        Matrix(1, 2j, 1j, 1)
    with pytest.raises(SettingsError, match=r"not -0\.5"):
        Matrix(0, quarter_turn, -quarter_turn, 1 / math.sqrt(2))


@pytest.mark.parametrize("row", modulo.ROWS)
def test_the_printed_residue_errors_are_one_samples_delay_at_our_record_length(row):
    record = acquire(row.scenario(1), draw_signal(row.scenario(1), seed=0))
    printed_sum = np.roll(record.residue, 1)
    assert mse(record.residue, printed_sum) == pytest.approx(row.second_order.residue, rel=0.01)


@pytest.mark.parametrize("row", plain.ROWS)
def test_a_period_of_one_gives_errors_of_the_printed_size(row):
    for order, printed in enumerate(row.printed_mse, start=1):
        scenario = row.scenario(order)
        records = [acquire(scenario, draw_signal(scenario, seed)) for seed in range(9)]
        error = np.median([mse(record.signal, plain.reconstruct(record)) for record in records])
        assert 0.1 < error / printed < 10


def test_half_weight_rings_when_folds_come_quickly():
    half, whole = (
        np.concatenate([state_peaks(peak=peak, bandwidth=1e-3, chirp=1e-4, weight=weight) for peak in (10, 40, 160)])
        for weight in (0.5, 1)
    )
    report(half_median=np.median(half), half=half.max(), whole_median=np.median(whole), whole=whole.max())
    assert np.median(half) > 5 * np.median(whole)
    assert half.max() > 500
    assert whole.max() < 32


def test_weight_one_without_chirp_is_the_textbook_second_order_modulator():
    signal = np.round(random_signal(5000, 1e-3, seed=0, peak=0.6, real=True) * 2**20) / 2**20
    expected, errors = [], [0.0, 0.0]
    for sample in signal:
        wanted = sample - 2 * errors[-1] + errors[-2]
        expected.append(1.0 if wanted >= 0 else -1.0)
        errors.append(expected[-1] - wanted)
    assert ideal.modulate(signal, threshold=None).bits.tolist() == expected
    assert ideal.modulate(signal, threshold=None, weight=0.5).bits.tolist() != expected
