import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image
from typer.testing import CliRunner

import lsdq
from lsdq.cli.app import app
from lsdq_model import Faults, ideal
from tests.host.bits.files import write_vcd
from tests.host.inputs import snr_db

TIME = np.arange(200_000) / 1e6


def wave(time):
    return 4 * np.sin(2 * np.pi * 101.3 * time) + 0.004 * np.sin(2 * np.pi * 303.9 * time)


def write_bits(name, bits):
    Path(name).write_text("".join("1\n" if bit > 0 else "0\n" for bit in bits))


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bits("bits.txt", ideal.modulate(wave(TIME)).bits)


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def report(line):
    result = command(f"{line} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_bits_to_a_signal_to_its_figures():
    made = report("reconstruct bits.txt --bit-rate 1e6 --bandwidth 400 --output-rate 4000 -o back.wav --plot back.png")
    assert (made["converter_samples"], made["output_samples"], made["unreliable"]) == (200_000, 800, [])
    assert snr_db(wave(TIME[::250]), lsdq.read_signal("back.wav").samples) > 80
    found = report("analyse back.wav --plot spectrum.png")
    assert [found[key] for key in ("sndr_db", "sfdr_db", "thd_db", "enob")] == pytest.approx([60, 60, -60, 9.67], 1e-3)
    assert found["snr_db"] > 120
    assert min(image.imread(name).std() for name in ("back.png", "spectrum.png")) > 0.05


def test_a_simulation_gives_its_rate_by_its_clock():
    write_vcd(Path("tb.vcd"), (ideal.modulate(wave(TIME[:40_000])).bits > 0).astype(int).tolist())
    result = command("reconstruct tb.vcd --clock mclk --channel dout --bandwidth 400 -o back.wav")
    assert "40,000 bits on one rail at 1000000 Hz" in result.stdout
    assert "Left out the unknown values before" in result.stderr
    assert snr_db(wave(TIME[:40_000:1000]), lsdq.read_signal("back.wav").samples) > 50


@pytest.mark.parametrize("order", [1, 2])
def test_bits_show_their_order_and_their_folds(order):
    converted = ideal.modulate(wave(TIME), order=order)
    write_bits("bits.txt", converted.bits)
    found = report("analyse bits.txt --bit-rate 1e6 --bandwidth 400")
    assert found["implied_order"] == found["settings"]["order"] == order
    assert found["noise_slope"] == pytest.approx(20 * order, abs=3)
    assert found["fold_rate"] == pytest.approx(np.count_nonzero(np.diff(converted.residue)) / 0.2)
    assert found["thd_db"] == pytest.approx(-60, abs=0.5)


def test_a_capture_is_analysed_in_its_inputs_units_and_without_its_chirp():
    time = np.arange(1000) / 8000
    lsdq.write_signal("in.npy", lsdq.Signal(0.02 * np.exp(2j * np.pi * (123.4 * time + 450 * time**2)), 8000))
    report("capture in.npy --rate 8000 --chirp-rate 900 --bandwidth 400 --osr 128 --port model --packed -o bits")
    found = report("analyse bits")
    assert (found["frequency"], found["amplitude"], found["implied_order"]) == pytest.approx((123.4, 0.02, 2), 1e-4)
    assert found["fold_rate"] == pytest.approx(2 * 20 * 123.4, rel=0.02)  # each rail crosses ten thresholds and back
    assert "only its bandwidth" in command("reconstruct bits --order 1 -o x.npy").stderr


def test_a_real_folder_is_calibrated_and_the_error_is_stated():
    ideal_folder = command("reconstruct bits.txt --bit-rate 1e6 --bandwidth 400 -o back.npy").stdout
    assert ("estimated  SNR" in ideal_folder, "calibrated" in ideal_folder) == (True, False)
    write_bits("bits.txt", ideal.modulate(wave(TIME), faults=Faults(gain_up=0.02, loop_noise=1e-3)).bits)
    line = "bits.txt --bit-rate 1e6 --bandwidth 400"
    assert "calibrated λ 0.60" in command(f"reconstruct {line} -o back.npy").stdout
    made = report(f"reconstruct {line} --output-rate 4000 -o back.npy")
    measured = snr_db(wave(TIME[::250])[100:-100], np.load("back.npy")[100:-100])
    assert made["estimated_snr_db"] == pytest.approx(measured, abs=10)
    (levels,) = report(f"analyse {line} --plot fold.svg")["calibration"]["levels"]
    assert (levels["2"], levels["-2"]) == pytest.approx((2.448, -2.4), abs=1e-3)
    assert all(title in Path("fold.svg").read_text() for title in ("Error of each level", "settling"))


def test_no_tone_is_said():
    lsdq.write_signal("noise.wav", lsdq.Signal(np.random.default_rng(0).standard_normal(4000), 8000))
    result = command("analyse noise.wav")
    assert (result.exit_code, "no tone" in result.stdout, "density 0.01" in result.stdout) == (0, True, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run bits.txt -o out.npy", "looks like a converter's bits; to get their signal back, use `lsdq reconstruct`"),
        ("reconstruct bits.txt --bandwidth 400 -o out.npy", "--bit-rate HZ"),
        ("analyse bits.txt", "--bit-rate HZ"),
        ("reconstruct bits.wav --bandwidth 400 -o bits.wav", "would replace it"),
        ("reconstruct bits.wav --bandwidth 400 --output-rate 1000.5 -o out.wav", "whole rates"),
        ("reconstruct bits.wav --bandwidth 400 --threshold high -o out.npy", "a number or auto"),
        ("reconstruct missing.txt -o out.npy", "no such file"),
    ],
)
def test_unusable_requests_exit_2_with_one_message_and_write_nothing(line, words):
    lsdq.write_signal("bits.wav", lsdq.Signal(ideal.modulate(wave(TIME[:9000])).bits, 1e6))
    result = command(line)
    assert result.exit_code == 2
    (message,) = result.stderr.splitlines()
    assert words in message
    assert sorted(path.name for path in Path().iterdir()) == ["bits.txt", "bits.wav"]


@pytest.mark.parametrize(("half_period", "options"), [(500, ""), (4, ""), (2.7, ""), (2, "")])
def test_a_square_wave_can_still_be_converted(half_period, options):
    np.save("square.npy", np.arange(5000) // half_period % 2)
    result = command(f"capture square.npy --rate 1000 --no-fold --peak 0.4 --port model --packed -o out {options}")
    assert result.exit_code == 0
    assert "warning: square.npy looks like" in result.stderr


@pytest.mark.parametrize("noise", [0, 0.05])
def test_two_voltages_are_converted_with_a_warning(noise):
    np.save("volts.npy", 1.65 * ideal.modulate(wave(TIME[:5000])).bits + noise * np.sin(np.arange(5000)))
    result = command("capture volts.npy --rate 1000 --no-fold --peak 0.4 --port model --packed -o out")
    assert (result.exit_code, "warning: volts.npy looks like" in result.stderr) == (0, True)
