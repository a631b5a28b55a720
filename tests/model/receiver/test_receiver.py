"""The receiver's twin, against the true input and the true folds."""

import numpy as np
import pytest

from benchmarks.receiver_accuracy import Case, errors
from lsdq_model import Faults, ReceiverSettings, SettingsError, ideal
from lsdq_model.receiver import fir, formats
from lsdq_model.receiver.chain import Receiver
from lsdq_model.receiver.settings import DECIMATIONS, Status, decimation_for

TIME = np.arange(60_000)


def tone(time=TIME, peak=5.0, period=1500.3):
    return peak * np.sin(2 * np.pi * time / period) * np.minimum(time / 2000, 1)


def received(bits, strobes=None, **settings):
    twin = Receiver(ReceiverSettings(**settings))
    pcm = twin.process(bits, strobes)
    return pcm.words.squeeze() * twin.settings.level, pcm.status, twin.counters


@pytest.mark.parametrize("decimation", DECIMATIONS)
def test_the_filters_are_flat_to_042_and_110_db_down_from_058(decimation):
    frequency = np.linspace(0, 8, 4001)
    gain = np.abs(np.exp(-0.5j * np.pi * np.outer(frequency, np.arange(formats.FIR_TAPS))) @ fir.TAPS) / 2**24
    both = 20 * np.log10(gain * np.abs(np.sinc(frequency / 4) / np.sinc(frequency / decimation)) ** 6 + 1e-20)
    assert gain[(frequency >= 0.58) & (frequency <= 2)].max() < 10 ** (-110 / 20)
    assert np.abs(both[frequency <= 0.42]).max() < 0.04
    assert both[frequency >= 0.58].max() < -108
    assert both[(frequency >= 0.58) & (np.abs(frequency - np.round(frequency)) <= 0.42)].max() < -110


@pytest.mark.parametrize("decimation", DECIMATIONS)
def test_word_k_is_the_input_at_bit_k_times_the_decimation(decimation):
    period = 40.3 * decimation
    levels, status, _ = received(ideal.modulate(tone(period=period)).bits, decimation=decimation)
    assert len(levels) == ReceiverSettings(decimation=decimation).word_count(len(TIME))
    error = levels - tone(np.arange(len(levels)) * decimation, period=period)
    # One bit late, it would be out by 31/period.
    assert np.abs(error[50:]).max() < 10 / period
    assert not status.any()


@pytest.mark.parametrize(
    ("loop", "folder"),
    [
        ({}, {}),
        ({"order": 3}, {"threshold": 0.7}),
        ({}, {"settling": 2.0}),
        ({}, {"threshold": 0.5, "hysteresis": 0.1}),
    ],
)
def test_blind_gives_the_words_of_the_true_folds(loop, folder):
    fold = {name: value for name, value in folder.items() if name != "settling"}
    run = ideal.modulate(tone(), **loop, **fold, faults=Faults(settling=folder.get("settling", 0), loop_noise=0.005))
    blind, status, counters = received(run.bits, **folder)
    given, _, _ = received(run.bits, np.diff(run.counts, prepend=0), folds="given", **folder)
    assert np.array_equal(blind, given[: len(blind)])
    assert counters["folds"] == np.count_nonzero(np.diff(run.counts[: -formats.DECODER_DELAY]))
    assert not status.any()


@pytest.mark.parametrize("order", [2, 3, 0], ids=["order 2", "order 3", "Boser-Wooley"])
def test_noise_that_fills_the_band(order):
    folds, misplaced, slips, _ = sum(errors(Case(order=order), seed) for seed in range(8))
    assert folds > 8000
    assert misplaced <= 4
    assert slips == 0


def test_given_folds_are_delayed_and_settle_as_the_folders_do():
    run = ideal.modulate(tone(), faults=Faults(delay=3, settling=5))
    strobes = np.diff(run.counts, prepend=0)

    def error(**settings):
        levels, _, _ = received(run.bits, strobes, folds="given", **settings)
        return np.std((levels - tone(np.arange(len(levels)) * 64))[60:])

    assert error(delay=3, settling=5) < 5e-4
    assert min(error(delay=2, settling=5), error(delay=3, settling=4)) > 5e-3


def test_a_chirp_on_a_carrier_gives_its_envelope():
    turning = {"chirp": 2e-6, "carrier": 0.4, "first_index": -1000}
    envelope, index = tone() + 1j * tone(period=2111), TIME - 1000
    bits = ideal.modulate(envelope * np.exp(1j * (0.4 - 2e-6 * index) * index), threshold=0.5, **turning).bits
    levels, status, _ = received(np.stack([bits.real, bits.imag], axis=1), rails=2, threshold=0.5, **turning)
    assert np.abs(levels @ [1, 1j] - envelope[::64][: len(levels)])[60:].max() < 2e-3
    assert not status.any()


@pytest.mark.parametrize("kind", ["random", "high", "square"])
def test_it_flags_garbage_and_locks_again(kind):
    for start in range(10_000, 11_500, 300):
        bits, stop = ideal.modulate(tone()).bits, start + 3000
        garbage = {
            "random": np.random.default_rng(start).choice([-1, 1], 3000),
            "high": 1,
            "square": TIME[:3000] % 40 - 19,
        }
        bits[start:stop] = garbage[kind]
        levels, status, counters = received(bits)
        assert np.all(status[start // 64 : stop // 64] & Status.UNLOCKED)
        assert bool(np.any(status & Status.OVERLOADED)) == (kind == "high") == (counters["overloads"] > 0)
        assert counters["unlocks"] >= 1
        assert not status[: start // 64 - 20].any()
        assert not status[stop // 64 + 50 :].any()
        folds = (levels - tone()[::64][: len(levels)])[stop // 64 + 50 :] / 1.2
        assert np.abs(folds - np.round(folds[0])).max() < 2e-3


def test_it_locks_from_any_start():
    bits = ideal.modulate(tone(period=700.3)).bits
    for start in range(5000, 5700, 50):
        levels, _, _ = received(bits[start : start + 10_000])
        assert np.ptp((levels - tone(start + np.arange(len(levels)) * 64, period=700.3))[40:]) < 5e-3


def test_words_saturate_and_the_count_comes_back():
    levels, status, counters = received(ideal.modulate(tone()).bits, full_scale=4)
    true = tone()[::64][: len(levels)]
    assert np.abs(levels - np.clip(true, -4, 4))[60:].max() < 2e-3
    assert (
        counters["clips"] == np.count_nonzero(status == Status.CLIPPED) == np.count_nonzero(np.abs(levels) > 4 - 1e-6)
    )


def test_a_count_that_runs_away_does_not_wrap_and_the_dc_blocker_takes_it_out():
    bits, strobes = np.resize([1, -1], 800_000), np.arange(800_000) < 2000
    plain, _, _ = received(bits, strobes, folds="given", full_scale=128)
    blocked, _, _ = received(bits, strobes, folds="given", dc_block=True)
    assert plain[40:].min() > 127.99
    assert blocked[40] > 31.99
    assert abs(blocked[-1]) < 2e-3


@pytest.mark.parametrize("folds", ["blind", "given", "none"])
def test_how_the_bits_are_cut_up_makes_no_difference(folds):
    random = np.random.default_rng(0)
    bits, strobes = random.integers(0, 2, (5000, 2)), random.integers(-1, 2, (5000, 2))
    settings = ReceiverSettings(
        folds=folds, rails=2, chirp=0.01, settling=1, delay=3 * (folds == "given"), dc_block=True
    )

    def words(cuts):
        twin = Receiver(settings)
        parts = zip(np.split(bits, cuts), np.split(strobes, cuts), strict=True)
        rows = [np.column_stack(twin.process(part, moves if folds == "given" else None)) for part, moves in parts]
        return np.concatenate(rows).tolist(), twin.counters

    assert words([0, 0, 1, 63, 64, 200, *np.sort(random.integers(200, 5000, 40))]) == words([])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"decimation": 100}, "64, 128, 256 or 512, not 100"),
        ({"folds": "some"}, "blind, given or none"),
        ({"full_scale": 3}, "1, 2, 4"),
        ({"carrier": 0.1}, "two rails"),
        ({"delay": 1}, "only given folds"),
        ({"folds": "given", "delay": 16}, "from 0 to 15"),
        ({"settling": -1}, "from 0 to 64"),
        ({"threshold": 1.5}, "given folds allow"),
    ],
)
def test_impossible_settings_are_refused_with_what_would_work(settings, message):
    with pytest.raises(SettingsError, match=message):
        ReceiverSettings(**settings)


def test_an_output_rate_becomes_a_decimation():
    assert decimation_for(3_072_000, 24_000) == decimation_for(3_071_253, 24_000) == 128
    with pytest.raises(SettingsError, match="48000, 24000, 12000 or 6000 Hz, not 44100"):
        decimation_for(3_072_000, 44_100)
