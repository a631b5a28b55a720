import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image
from typer.testing import CliRunner

import lsdq
from lsdq.cli.app import app
from tests.host.inputs import smooth, snr_db, swept

SIGNAL = smooth()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lsdq.write_signal("in.wav", SIGNAL)
    return tmp_path


def command(line, *more):
    return CliRunner().invoke(app, [*line.split(), *more], catch_exceptions=False)


def files():
    return sorted(path.name for path in Path().iterdir())


def test_the_demo_goes_through_the_virtual_board():
    result = command("demo -o out --json")
    report = json.loads(result.stdout)
    assert result.exit_code == 0
    assert report["device"] == "sim"
    assert report["folds"] == report["recovered_folds"] > 20
    assert snr_db(lsdq.read_signal(report["input"]).samples, lsdq.read_signal(report["output"]).samples) > 100
    assert image.imread(report["figure"]).std() > 0.1


@pytest.mark.parametrize("options", ["--osr 64 --chirp-rate 900", "--osr 3 --order 1 --hysteresis 0.1", "--no-fold"])
def test_sim_and_model_captures_are_identical(options):
    lsdq.write_signal("iq.sigmf-meta", swept(chirp_rate=900, bandwidth=300, length=150))
    for port in ("sim", "model"):
        assert command(f"capture iq.sigmf-meta -o {port} --port {port} {options}").exit_code == 0
    for ending in ("meta", "data"):
        assert Path(f"sim.sigmf-{ending}").read_bytes() == Path(f"model.sigmf-{ending}").read_bytes()


@pytest.mark.parametrize("ending", ["wav", "npy", "csv", "sigmf-meta"])
def test_capture_then_reconstruct(ending):
    assert command("capture in.wav -o bits --port model").exit_code == 0
    assert command(f"reconstruct bits -o out.{ending}").exit_code == 0
    assert snr_db(SIGNAL.samples, lsdq.read_signal(f"out.{ending}", rate=1000).samples) > 90


def test_run_sums_up_and_leaves_only_what_was_asked_for():
    result = command("run in.wav --port model --plot out.png -o", "[red]é $x$.npy")
    assert result.exit_code == 0
    assert all(word in result.stdout for word in ("model", "osr 256", "folds", "0 overloads", "SNR", "[red]é $x$.npy"))
    assert "converter samples, a capture of" in result.stderr
    assert files() == ["[red]é $x$.npy", "in.wav", "out.png"]


def test_a_circuits_faults_are_said_and_recorded():
    result = command("capture in.wav -o bits --port model --order 3 --fold-delay 2 --leak 1e-4")
    assert "faults     delay 2, leak" in result.stdout
    fields = json.loads(Path("bits.sigmf-meta").read_text())["global"]
    assert (fields["lsdq:format_version"], list(fields["lsdq:faults"])) == (2, ["delay", "leak"])
    assert lsdq.open_capture("bits").settings.faults.leak == pytest.approx(1e-4, rel=0.01)


def test_run_prints_the_calibration_and_states_its_error_in_the_inputs_units():
    assert "calibrated λ" in command("run in.wav --port model --fold-gain 0.02 -o out.npy").stdout
    trip = lsdq.run(lsdq.Signal(1000 * SIGNAL.samples, SIGNAL.rate), port="model")
    assert trip.estimated_snr_db == pytest.approx(trip.accuracy.snr_db, abs=10)


def test_a_kept_capture_can_be_drawn_and_given_a_narrower_band():
    command("run in.wav --port model -o out.npy --keep bits")
    result = command("reconstruct bits.sigmf-data -o narrow.npy --bandwidth 5 --plot bits.svg --json")
    assert json.loads(result.stdout)["settings"]["bandwidth_hz"] == pytest.approx(5)
    assert np.abs(np.diff(np.load("narrow.npy"))).max() < np.abs(np.diff(np.load("out.npy"))).max() / 2
    assert "<svg" in Path("bits.svg").read_text()


def test_untrusted_spans_are_named_with_a_remedy_and_exit_3():
    result = command("run in.wav --port model --osr 8 --peak 60 -o out.npy --json")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["unreliable"]
    assert result.stderr.index("too dense") < result.stderr.index("unreliable: samples") < result.stderr.index("remedy")
    assert len(np.load("out.npy")) == len(SIGNAL.samples)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run in.wav -o in.wav", "would replace it"),
        ("run in.wav -o x.sigmf-meta --keep x", "would replace it"),
        ("run in.wav -o out.mp3", "must end in"),
        ("run in.wav -o out.npy --order 3 --method pencil", "for orders 1 and 2"),
        ("run in.wav -o out.npy --fold-gain 0,2", "--fold-gain must be from"),
        ("run in.wav -o out.npy --level-error 2", "--level-error must be from"),
        ("run in.wav -o out.npy --plot out.doc", "a figure's name"),
        ("run in.wav -o out.npy --osr many", "whole number or auto"),
        ("run in.wav -o out.npy --threshold 0", "threshold must be"),
        ("capture in.wav -o nowhere/bits", "nowhere"),
        ("capture missing.wav -o bits", "missing.wav"),
        ("reconstruct in.wav -o out.npy", "only 1-bit streams"),
    ],
)
def test_unusable_requests_exit_2_with_one_message_and_write_nothing(line, words):
    result = command(line)
    assert result.exit_code == 2
    (message,) = result.stderr.splitlines()
    assert words in message
    assert files() == ["in.wav"]


def test_a_method_that_refuses_the_record_leaves_the_bits_and_says_where():
    lsdq.write_signal("noise.wav", lsdq.Signal(np.random.default_rng(0).standard_normal(1500), 1000))
    result = command("run noise.wav --port model --method pencil -o out.npy")
    assert result.exit_code == 2
    assert "out-capture.sigmf-meta" in result.stderr
    assert command("reconstruct out-capture -o out.npy").exit_code == 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_what_arrived_before_an_interrupt_or_a_kill_reconstructs(stop):
    source = smooth(200_000)
    lsdq.write_signal("long.wav", source)
    # A shell starts background jobs with SIGINT ignored, and children inherit that.
    program = "import signal, lsdq.cli.app as a; signal.signal(signal.SIGINT, signal.default_int_handler); a.main()"
    line = [sys.executable, "-c", program, "capture", "long.wav", "-o", "bits"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        data = Path("bits.sigmf-data")
        while process.poll() is None and not (data.exists() and data.stat().st_size > 200_000):
            time.sleep(0.05)
        process.send_signal(stop)
        said = process.communicate(timeout=60)[1]
    if stop == signal.SIGINT:
        assert process.returncode == 1
        assert "incomplete capture bits.sigmf-meta" in said
        assert "Traceback" not in said
    result = command("reconstruct bits -o out.npy --json")
    assert json.loads(result.stdout)["complete"] is False
    out = np.load("out.npy")
    assert snr_db(source.samples[: len(out)], out) > 90


def test_help_does_not_load_the_heavy_libraries():
    program = "import sys, lsdq.cli.app; print(*{'numba', 'scipy', 'matplotlib', 'amaranth'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "\n"


def test_run_needs_no_output():
    result = command("run in.wav --port model")
    assert (result.exit_code, "SNR" in result.stdout, "wrote" in result.stdout) == (0, True, False)
    assert files() == ["in.wav"]
