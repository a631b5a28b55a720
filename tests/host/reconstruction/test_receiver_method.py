"""`--method receiver`: the twin's words, with its flags as unreliable spans."""

import numpy as np
import pytest

import lsdq
from lsdq_model import ReceiverSettings, ideal
from lsdq_model.receiver.chain import Receiver
from tests.boards.command import lsdq as command

TIME = np.arange(40_000)
BITS = ideal.modulate(5 * np.sin(TIME / 300) * np.minimum(TIME / 2000, 1)).bits.astype(np.int8)


def reconstruct(folder, bits, *options):
    np.save(folder / "bits.npy", bits)
    return command("reconstruct", folder / "bits.npy", "--bit-rate", 3_072_000, "-o", folder / "out.npy", *options)


def test_the_samples_are_the_twins_words(tmp_path):
    assert reconstruct(tmp_path, BITS, "--method", "receiver", "--output-rate", 24_000, "--dc-block").status == 0
    settings = ReceiverSettings(decimation=128, dc_block=True)
    assert np.array_equal(np.load(tmp_path / "out.npy"), Receiver(settings).process(BITS).words[:, 0] * settings.level)


def test_garbage_is_unreliable_and_so_is_the_level_after_it(tmp_path):
    bits = BITS.copy()
    bits[20_000:22_000] = np.random.default_rng(0).choice([-1, 1], 2000)
    np.save(tmp_path / "bits.npy", bits)
    result = lsdq.reconstruct(lsdq.read_bits(tmp_path / "bits.npy", bit_rate=64_000), method="receiver")
    garbage, adrift = result.unreliable
    assert 290 < garbage.start <= 312 and 344 <= garbage.stop < 390
    assert (adrift.start, adrift.stop) == (garbage.stop, len(result.signal.samples))


def test_saturated_words_name_the_remedy(tmp_path):
    result = reconstruct(tmp_path, BITS, "--method", "receiver", "--full-scale", 4)
    assert result.status == 3 and "raise --full-scale" in result.err


@pytest.mark.parametrize(
    ("length", "options", "message"),
    [
        (40_000, ["--method", "receiver", "--output-rate", 44_100], "48000, 24000, 12000 or 6000"),
        (40_000, ["--method", "receiver", "--threshold", "auto"], "can't estimate"),
        (40_000, ["--bandwidth", 20_000, "--settling", 1], "is for --method receiver"),
        (1000, ["--method", "receiver"], "first word after 1,246 bits"),
    ],
)
def test_refusals(length, options, message, tmp_path):
    result = reconstruct(tmp_path, BITS[:length], *options)
    assert result.status == 2 and message in result.err


def test_a_run_comes_back_as_its_input():
    signal = lsdq.Signal(np.sin(0.3 * np.arange(500)) * np.hanning(500), 8000)
    result = lsdq.run(signal, lsdq.Options(osr=128), port="model", method="receiver")
    assert result.accuracy.snr_db > 85
