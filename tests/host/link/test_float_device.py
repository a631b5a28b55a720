"""The float model as a device, from the command line."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import lsdq
from lsdq.cli.app import app
from lsdq_model import Faults, Settings, formats, ideal
from lsdq_model.lct import random_signal


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lsdq.write_signal("tone.wav", lsdq.Signal(np.sin(0.1 * np.arange(400)), 8000))
    return lambda *options: CliRunner().invoke(app, ["run", "tone.wav", "-o", "back.wav", *options])


def test_the_device_gives_the_float_model_s_bits_and_counts():
    settings = Settings(order=3, chirp=1e-6, faults=Faults(jitter=0.01, continuous=True))
    words = formats.quantise(random_signal(70_000, 5e-4, seed=1, peak=4, chirp=1e-6))
    with lsdq.open_device("float") as device:
        rails = formats.unpack_rails(np.concatenate(list(device.convert(settings, np.split(words, [5])))))
    same = {name: getattr(settings, name) for name in ("order", "threshold", "chirp", "faults")}
    expected = ideal.modulate(words @ [1, 1j] / formats.SAMPLE.one, **same)
    assert np.array_equal(rails @ [1, 1j], expected.bits)
    assert device.counters.folds == np.abs(np.diff(expected.counts, prepend=0).view(float)).sum()
    assert device.counters.overloads == 0


def test_an_overload_is_counted():
    with lsdq.open_device("float") as device:
        list(device.convert(Settings(fold=False), [formats.quantise(np.full(400, 1.5))]))
    assert device.counters.overloads > 300


def test_jitter_costs_what_it_should_and_is_kept_in_the_capture(run):
    result = run("--port", "float", "--jitter", "0.1", "--osr", "256", "--order", "3", "--keep", "kept", "--json")
    expected = -20 * np.log10(0.1 / 256 * 0.1) + 10 * np.log10(256 / 1.06)
    assert json.loads(result.stdout)["snr_db"] == pytest.approx(expected, abs=2)
    assert lsdq.open_capture("kept").settings.faults == Faults(jitter=0.1)


@pytest.mark.parametrize("port", ["model", "sim"])
def test_other_devices_name_the_port_and_leave_nothing_behind(run, port, tmp_path):
    result = run("--port", port, "--continuous", "--unclocked")
    assert result.exit_code == 2
    assert "continuous, unclocked" in result.stderr and "--port float" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["tone.wav"]
