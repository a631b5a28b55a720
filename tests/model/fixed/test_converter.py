"""The whole fixed-point model against the paper's float equations."""

import numpy as np
import pytest

from benchmarks.datapath_precision import known_folds_errors
from lsdq_model import formats, ideal
from lsdq_model.fixed import Converter, modulate
from lsdq_model.lct import random_signal
from lsdq_model.settings import Settings
from lsdq_sim.benches.converter import stimulus


@pytest.mark.parametrize(("fold", "hysteresis", "peak"), [(True, 0, 6), (True, 0.05, 6), (False, 0, 0.6)])
@pytest.mark.parametrize(("order", "weight"), stimulus.LOOPS)
def test_without_a_chirp_the_bits_are_the_float_models(order, weight, fold, hysteresis, peak):
    settings = Settings(order=order, weight=weight, fold=fold, hysteresis=hysteresis)
    signal = formats.quantise(random_signal(50_000, 1e-4, seed=1, peak=peak)) @ [1, 1j] / formats.SAMPLE.one
    threshold = settings.threshold if fold else None
    run = ideal.modulate(signal, order=order, weight=weight, threshold=threshold, hysteresis=settings.hysteresis)
    assert np.array_equal(modulate(signal, settings), run.bits)


@pytest.mark.parametrize("chirp", [0, 1e-11, -1e-9, 1e-6, -0.01, 0.731])
def test_with_known_folds_and_the_exact_chirp_the_signal_comes_back(chirp):
    fixed, _ = known_folds_errors(Settings(chirp=chirp), seed=1)
    assert fixed <= 3e-12


def test_first_order_is_as_good_as_the_float_model():
    fixed, floating = known_folds_errors(Settings(order=1, chirp=1e-6), seed=1)
    assert fixed <= 2 * floating


@pytest.mark.parametrize("interpolation", [1, 2, 256])
def test_how_the_input_is_cut_up_makes_no_difference(interpolation):
    settings = Settings(chirp=1e-4, threshold=1.2, hysteresis=0.1, interpolation=interpolation)
    words = stimulus.smooth(20_000 // interpolation, peak=9, period=2000 / interpolation, seed=1)
    whole, pieces = Converter(settings), Converter(settings)
    cuts = np.sort(np.random.default_rng(1).integers(0, len(words), 40))
    packed = [pieces.process(piece) for piece in np.split(words, [0, *cuts])]
    assert np.array_equal(np.concatenate(packed), whole.process(words))
    assert (pieces.folds, pieces.overloads) == (whole.folds, whole.overloads)
    assert whole.folds and whole.overloads


@pytest.mark.parametrize("length", [0, 1, 6, 7])
@pytest.mark.parametrize("interpolation", [1, 2, 16])
def test_modulate_returns_every_sample(length, interpolation):
    settings = Settings(interpolation=interpolation)
    longer = modulate(np.full(12, 0.3), settings)
    assert np.array_equal(modulate(np.full(length, 0.3), settings), longer[: length * interpolation])


def test_any_integer_array_will_do():
    words = stimulus.noise(400, formats.Fixed(16, 0), seed=1)
    expected = Converter(Settings()).process(words)
    read_only = np.frombuffer(words.tobytes(), np.int32).reshape(-1, 2)
    for form in (words.astype(np.int16), words.astype(">i8"), np.asfortranarray(words), read_only):
        assert np.array_equal(Converter(Settings()).process(form), expected)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (np.zeros(4, np.int32), "shape"),
        (np.zeros((4, 3), np.int32), "shape"),
        (np.zeros((4, 2)), "integers"),
        (np.full((4, 2), formats.SAMPLE.highest + 1), "must be from"),
        (np.full((4, 2), formats.SAMPLE.lowest - 1), "must be from"),
    ],
)
def test_words_that_the_hardware_could_not_take_are_refused(words, complaint):
    with pytest.raises(ValueError, match=complaint):
        Converter(Settings()).process(words)


@pytest.mark.parametrize(
    ("signal", "complaint"), [([np.nan], "finite"), ([128j], "within"), (np.zeros((2, 2)), "one dimension")]
)
def test_signals_that_cannot_be_converted_are_refused(signal, complaint):
    with pytest.raises(ValueError, match=complaint):
        modulate(signal, Settings())
