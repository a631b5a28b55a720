"""What holds for the model and the virtual board alike."""

import threading

import numpy as np
import pytest

from lsdq.errors import DeviceError, InputError
from lsdq.link import Counters, open_device
from lsdq_model import formats
from lsdq_model.fixed import Converter
from lsdq_model.settings import Settings
from tests.host.link.vectors import convert, expected_bits, wave


@pytest.fixture(scope="module", params=["model", "sim"])
def device(request):
    with open_device(request.param) as device:
        assert device.name == request.param
        yield device


def _full_range(length):
    return np.random.default_rng(0).integers(formats.SAMPLE.lowest, formats.SAMPLE.highest + 1, (length, 2), np.int32)


@pytest.mark.parametrize(
    ("settings", "words", "block"),
    [
        (Settings(chirp=0.01), _full_range(1500), 7),
        (Settings(order=1, interpolation=2), wave(1002, real=True), 1),
        (Settings(interpolation=16, hysteresis=0.1), np.r_[wave(333, real=True), wave(99), wave(500, real=True)], 50),
        (Settings(interpolation=256, weight=0.5, chirp=-1e-7, first_index=-5), wave(1200), 5000),
        (Settings(interpolation=8, fold=False), wave(400), 100),
        (Settings(interpolation=4), np.zeros((700, 2), np.int32), 100),
        (Settings(interpolation=4), wave(1), 1),
        (Settings(), wave(0), 1),
    ],
    ids=["full range", "real", "real and complex", "positions wrap", "overload", "silence", "one sample", "nothing"],
)
def test_bits_and_counters_are_the_models(device, settings, words, block):
    model = Converter(settings)
    assert convert(device, settings, words, block=block) == model.process(words).tobytes()
    assert device.counters == Counters(folds=model.folds, overloads=model.overloads)


def test_blocks_are_taken_only_when_needed_and_a_run_can_be_abandoned(device):
    taken = 0

    def endless():
        nonlocal taken
        while True:
            taken += 1
            yield wave(1000)

    settings = Settings(interpolation=256)
    first = next(device.convert(settings, endless())).tobytes()
    assert taken == 1
    assert expected_bits(settings, wave(1000)).startswith(first)
    assert convert(device, Settings(), wave(100)) == expected_bits(Settings(), wave(100))


def test_any_integer_layout_will_do(device):
    words = np.asfortranarray(wave(200).astype(">i8"))[::2]
    assert convert(device, Settings(), words) == expected_bits(Settings(), wave(200)[::2].copy())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (np.zeros((4, 2)), "two integers"),
        (np.zeros(8, np.int32), "two integers"),
        (np.full((4, 2), formats.SAMPLE.highest + 1), "must be from"),
        (wave(6), "multiple of 4"),
    ],
)
def test_unusable_input_is_refused(device, words, message):
    with pytest.raises(InputError, match=message):
        convert(device, Settings(), words)


def test_an_overtaken_conversion_does_not_take_the_later_ones_bits():
    with open_device("sim") as device:
        earlier = device.convert(Settings(interpolation=256), [wave(1000)])
        next(earlier)
        convert(device, Settings(), wave(100))
        with pytest.raises(DeviceError, match="later conversion"):
            next(earlier)


def test_an_interrupt_leaves_no_thread_behind():
    def interrupted():
        yield wave(2000)
        raise KeyboardInterrupt

    threads, arrived = set(threading.enumerate()), []
    with pytest.raises(KeyboardInterrupt), open_device("sim") as device:
        arrived.extend(bits.tobytes() for bits in device.convert(Settings(interpolation=16), interrupted()))
    assert set(threading.enumerate()) <= threads
    assert arrived and expected_bits(Settings(interpolation=16), wave(2000)).startswith(b"".join(arrived))
