import math
import re

import numpy as np
import pytest
from scipy import signal as scipy_signal

from lsdq import InputError, Options, Signal
from lsdq.acquisition import advice, upsampling
from lsdq.acquisition.plan import AUTO_FOLD_SPACING, make_plan
from lsdq.captures.transform import parse_transform
from lsdq.recovery.limits import least_fold_spacing
from lsdq_model import Faults, formats
from lsdq_model.lct import Matrix
from lsdq_model.settings import SettingsError
from tests.host.inputs import smooth, swept


def converter_input(plan):
    """The words through an ideal CIC, written as the running means that define it."""
    factor = plan.settings.interpolation
    taps = np.ones(factor)
    for _ in range(formats.CIC_ORDER - 1):
        taps = np.convolve(taps, np.ones(factor) / factor)
    words = np.concatenate(list(plan.words())) @ [1, 1j] / formats.SAMPLE.one
    return scipy_signal.upfirdn(taps, words, factor)[: plan.framing.samples]


@pytest.mark.parametrize("osr", [1, 7, 16, 256, 4096])
def test_the_stream_starts_at_zero_and_passes_through_every_sample(osr):
    signal = smooth(40, real=False)
    plan = make_plan(signal, Options(osr=osr))
    stream = converter_input(plan)
    assert len(stream) == plan.framing.samples
    assert max(abs(stream[0]), abs(stream[-1])) < 1e-4
    assert stream[plan.framing.origin :: osr][:40] == pytest.approx(signal.samples * plan.framing.scale, abs=1e-4)


@pytest.mark.parametrize("peak", [6, 25, 60])
def test_auto_osr_keeps_the_folds_apart_without_waste(peak):
    plan = make_plan(Signal(np.sin(2.4 * np.arange(100)) * np.hanning(100), 1), Options(peak=peak))
    spacing = 2 * plan.settings.threshold / np.abs(np.diff(converter_input(plan).real)).max()
    assert 0.98 < spacing / AUTO_FOLD_SPACING[2] < 2.02


def test_auto_osr_is_lower_for_a_high_order_and_draws_no_warning():
    plans = [make_plan(smooth(real=False), Options(order=order, peak=2)) for order in (2, 3, 4)]
    assert [plan.framing.osr for plan in plans] == [256, 128, 128]
    for plan in plans:
        order = plan.settings.order
        assert AUTO_FOLD_SPACING[order] >= 1.5 * least_fold_spacing(order, plan.framing.bandwidth)
    assert not any(map(advice.warnings, plans))


def test_for_a_high_order_the_rounding_of_the_words_is_moved_out_of_the_band():
    def error_in_band(order):
        plan = make_plan(smooth(real=False), Options(order=order, osr=256))
        stream, delay = converter_input(plan), upsampling.cic_delay(plan.settings.interpolation)
        error = stream - upsampling.upsample(plan.envelope, 256, -delay, len(stream) - delay)
        return np.sum(np.abs(np.fft.fft(error)[np.abs(np.fft.fftfreq(len(error))) < 0.5 / 256]) ** 2)

    assert error_in_band(3) < error_in_band(2) / 10


def test_a_noisy_narrow_band_input_is_not_continued_wildly():
    samples = smooth(2000).samples + 0.05 * np.random.default_rng(0).standard_normal(2000)
    plan = make_plan(Signal(samples, 1000), Options(bandwidth=60, fold=False, peak=0.5))
    assert np.abs(plan.envelope).max() < 0.54


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": 0.8, "chirp_rate": 10}, "can overload"),
        ({"threshold": 0.6, "hysteresis": 0.4}, "can overload"),
        ({"order": 4, "threshold": 0.7, "chirp_rate": 10}, "order 4 can overload"),
        ({"faults": Faults(gain_up=-0.1)}, "with these faults"),
        ({"faults": Faults(delay=15), "osr": 64, "peak": 12}, "with these faults"),
        ({"faults": Faults(leak=1e-8)}, "rounded to 0"),
        ({"faults": Faults(loop_noise=2e-6)}, "not true to size"),
        ({"order": 3, "weight": 0.5}, "no effect on order 3"),
        ({"faults": Faults(delay=2), "peak": 0.5}, "no effect"),
        ({"osr": 64, "peak": 60}, "too dense"),
        ({"osr": 20, "peak": 2}, "use 59 or more"),
        ({"peak": 1e-4}, "expect an SNR"),
        ({"weight": 0.5, "osr": 64, "peak": 12}, "can ring"),
        ({"bandwidth": 5}, "will be lost"),
    ],
)
def test_settings_that_spoil_a_run_are_explained(options, words):
    (warning,) = advice.warnings(make_plan(smooth(real=False), Options(**options)))
    assert words in warning


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("peak", [2, 3, 4, 6, 40])
def test_the_osr_that_a_warning_names_puts_the_folds_far_enough_apart(order, peak):
    def said(osr):
        return " ".join(advice.warnings(make_plan(smooth(), Options(order=order, peak=peak, osr=osr))))

    assert "too dense" not in said(int(re.search(r"too dense.*use --osr (\d+)", said(2))[1]))


def test_a_chirp_rate_of_the_wrong_sign_is_noticed():
    plan = make_plan(swept(chirp_rate=3000, bandwidth=40), Options(chirp_rate=-3000, bandwidth=50))
    assert "--chirp-rate 30" in advice.warnings(plan)[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": 5}, "from 1 to 4"),
        ({"osr": 0}, "osr must"),
        ({"peak": math.nan}, "peak must"),
        ({"peak": 127.9}, "between its samples"),
        ({"bandwidth": 501}, "half the input's rate"),
        ({"bandwidth": 1e-9}, "so narrow"),
        ({"transform": "1,0,5,1"}, "b = 0"),
        ({"transform": "1,-2j,0,1"}, "complex"),
        ({"transform": "1,2,3,4"}, "ad − bc = 1"),
        ({"transform": "frft"}, "frft:θ"),
        ({"transform": "ft", "chirp_rate": 1}, "one of them"),
        ({"chirp_rate": 1e30, "osr": 4}, "whole band"),
    ],
)
def test_impossible_settings_are_refused_with_the_reason(options, words):
    with pytest.raises((InputError, SettingsError), match=words):
        make_plan(smooth(), Options(**options))


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("FT", Matrix.fourier()),
        ("frft:0.5", Matrix.fractional_fourier(0.5)),
        ("frft:pi/3", Matrix.fractional_fourier(math.pi / 3)),
        ("frft:-2π/5", Matrix.fractional_fourier(-2 * math.pi / 5)),
        ("fresnel:2", Matrix.fresnel(2)),
        ("1, 2, 0, 1", Matrix.fresnel(2)),
    ],
)
def test_transforms_as_users_write_them(text, matrix):
    assert parse_transform(text) == matrix
