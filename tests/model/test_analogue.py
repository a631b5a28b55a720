"""Jitter, the continuous-time loop and the unclocked folder, each against its formula."""

import math

import numpy as np
import pytest
from scipy import signal, special

from lsdq_model import Faults, Settings, SettingsError, fixed, ideal, loops
from lsdq_model.circuit import Circuit
from lsdq_model.lct import random_signal

LENGTH = 1 << 17
BAND = 1 / 512


def tone(peak, frequency=0.9 * BAND, length=LENGTH):
    return peak * np.sin(math.tau * frequency * np.arange(length))


def in_band(error, band=BAND):
    frequency, density = signal.periodogram(error, window=("kaiser", 20))
    return density[frequency <= band].sum() / len(error)


def unfolded_noise(samples, band=BAND, **settings):
    run = ideal.modulate(samples, **settings)
    return in_band(run.bits + run.residue - samples, band)


def decibels(ratio):
    return 10 * math.log10(ratio)


def integrated_in_small_steps(samples, order, faults, steps=20):
    """The loop as drawn: integrators in a chain, with the gains that give the switched loop's pulse response."""
    powers, times = np.arange(1, order + 1), np.arange(1, order + 1)[:, None]
    pulse_responses = (times**powers - (times - 1) ** powers) / special.factorial(powers)
    gains = np.linalg.solve(pulse_responses, special.comb(times + powers - 2, powers - 1) @ loops.weights(order))
    chain, entry, *_ = signal.cont2discrete(
        (np.eye(order, k=-1), np.eye(order, 1), np.eye(order), np.zeros((order, 1))), 1 / steps
    )
    state, bits, error, residue = np.zeros(order), [], 0.0, 0.0
    for sample in samples:
        bits.append(1.0 if gains @ state + sample - residue >= 0 else -1.0)
        for step in range(steps):
            if step == round(faults.excess_delay * steps):
                error = sample - bits[-1]
            if step == steps // 2:
                residue = sample - ideal.modulo(sample, 0.6)
            state = chain @ state + entry[:, 0] * (error - residue)
    return bits


@pytest.mark.parametrize("order", loops.ORDERS)
def test_a_continuous_loop_shapes_noise_as_the_switched_one(order):
    samples = tone(0.5, length=5000)
    switched, continuous = (ideal.modulate(samples, order=order, faults=Faults(continuous=on)) for on in (False, True))
    assert np.array_equal(continuous.bits, switched.bits)


@pytest.mark.parametrize("excess_delay", [0, 0.15, 0.6])
@pytest.mark.parametrize("order", loops.ORDERS)
def test_a_continuous_loop_decides_as_its_differential_equation(order, excess_delay):
    samples, faults = tone(3, 2e-3, 300), Faults(continuous=True, excess_delay=excess_delay)
    expected = integrated_in_small_steps(samples, order, faults)
    assert ideal.modulate(samples, order=order, faults=faults).bits.tolist() == expected


def test_excess_delay_splits_a_pulse_as_the_modified_z_transform_says():
    """In first order, the loop filter becomes ((1 − d) + d·z⁻¹) / (1 − z⁻¹)."""
    samples = tone(0.5, length=2000)
    run = ideal.modulate(samples, order=1, faults=Faults(continuous=True, excess_delay=0.3))
    assert run.state == pytest.approx(signal.lfilter([0.7, 0.3], [1, -1], samples - run.bits))


def test_jitter_of_the_sampling_instant():
    """SNR = −20·log(2π·f·σ) + 10·log(oversampling)."""
    noise = unfolded_noise(tone(4), order=3, faults=Faults(jitter=0.01))
    expected = -20 * math.log10(math.tau * 0.9 * BAND * 0.01) + decibels(0.5 / BAND)
    assert decibels(4**2 / 2 / noise) == pytest.approx(expected, abs=1)


def test_jitter_goes_by_the_carrier_and_not_by_the_envelope():
    samples = 0.4 * np.exp(0.5j * np.arange(20_000))
    run = ideal.modulate(samples, carrier=0.5, faults=Faults(jitter=0.01))
    assert np.std(run.folded) == pytest.approx(0.4 * 0.5 * 0.01, rel=0.03)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_jitter_of_the_feedback_s_edges(order):
    """Each edge adds an area of σ·(q[n] − q[n − 1]), which is white."""
    samples = tone(0.4)
    bits = ideal.modulate(samples, order=order, faults=Faults(continuous=True, jitter=0.005)).bits
    expected = 0.005**2 * np.mean(np.diff(bits) ** 2) * 2 * BAND
    assert decibels(in_band(bits - samples) / expected) == pytest.approx(0, abs=1)


def test_a_clocked_fold_is_spread_over_two_samples_of_a_continuous_loop():
    run = ideal.modulate(np.r_[0, 1, 1, 1], order=1, threshold=0.5, faults=Faults(continuous=True))
    assert run.residue.tolist() == [0, 0.5, 1, 1]


def test_an_unclocked_fold_starts_to_settle_where_the_input_crosses():
    ramp = 0.08 * np.arange(12)  # crosses 0.5 at 6.25
    run = ideal.modulate(ramp, threshold=0.5, faults=Faults(unclocked=True, settling=2))
    assert run.residue == pytest.approx(1 - np.exp(-np.maximum(np.arange(12) - 6.25, 0) / 2))


def test_unclocked_folds_differ_from_clocked_ones_by_a_uniform_time():
    """Each fold's area is off by 2λ times a time whose variance is 1/12."""
    samples = random_signal(LENGTH, BAND / 4, seed=2, peak=6).real
    clocked, free = (ideal.modulate(samples, faults=Faults(continuous=True, unclocked=on)) for on in (False, True))
    expected = np.abs(np.diff(free.counts)).mean() * 1.2**2 / 12
    assert decibels(in_band(free.residue - clocked.residue, 0.02) / (expected * 0.04)) == pytest.approx(0, abs=1)


@pytest.mark.parametrize("settling", [0.2, 3])
def test_settling_delays_a_fold_by_its_time_constant_in_a_continuous_loop(settling):
    run = ideal.modulate(np.r_[0, np.ones(200)], threshold=0.5, faults=Faults(continuous=True, settling=settling))
    assert np.sum(run.counts - run.residue) == pytest.approx(0.5 + settling)


@pytest.mark.parametrize("more", [{}, {"unclocked": True}, {"excess_delay": 0.2, "settling": 1.5, "delay": 2}])
def test_the_residue_of_a_continuous_loop_unfolds_its_bits(more):
    noise = unfolded_noise(tone(3), order=3, faults=Faults(continuous=True, **more))
    assert decibels(noise / unfolded_noise(tone(3), order=3)) < 6


@pytest.mark.parametrize("continuous", [False, True])
def test_how_the_input_is_cut_up_makes_no_difference(continuous):
    every = {"delay": 3, "settling": 2, "overshoot": 0.1, "height_error": 1e-3, "input_noise": 1e-3, "jitter": 0.01}
    faults = Faults(**every, unclocked=True, continuous=continuous, excess_delay=0.1 * continuous)
    samples = random_signal(12_000, 1e-3, seed=1, peak=4, chirp=1e-6)
    circuit = Circuit(loops.weights(2), 0.5, 0.02, 1e-6, 0, 0, faults)
    pieces = [circuit.process(piece)[0] for piece in np.split(samples, [0, 3, 4, 4, 20, 9000, 9007])]
    whole = ideal.modulate(samples, threshold=0.5, hysteresis=0.02, chirp=1e-6, faults=faults)
    assert np.array_equal(np.concatenate(pieces), whole.bits)


def test_the_bit_exact_model_names_the_port_that_has_them():
    with pytest.raises(SettingsError, match=r"jitter, continuous; .* --port float"):
        fixed.Converter(Settings(faults=Faults(jitter=0.01, continuous=True)))
    with pytest.raises(SettingsError, match="excess_delay needs"):
        Faults(excess_delay=0.1)
