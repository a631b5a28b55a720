"""All that we write reads back, and a failure damages nothing."""

import resource

import numpy as np
import pytest
import sigmf
import soundfile
from sigmf.validate import main as sigmf_validate

from lsdq.errors import InputError, LsdqError
from lsdq.signals import Signal, check_output, read_signal, write_signal
from lsdq.signals.atomic import replacing

WAVE = 300 * np.sin(np.arange(500.0))
SIGNALS = {
    "real": WAVE,
    "complex": WAVE + 1j * WAVE[::-1],
    "small on a large offset": 1e9 + WAVE / 300,
    "beyond 32-bit floats": 1e60 * WAVE,
    "ramp": np.arange(500.0),
    "silent": np.zeros(500),
}


@pytest.mark.parametrize("ending", [".wav", ".npy", ".csv", ".sigmf-meta", ".WAV", ".NPY", ".CSV", ".SIGMF-META"])
@pytest.mark.parametrize("kind", SIGNALS)
def test_round_trip(tmp_path, ending, kind):
    samples, path = SIGNALS[kind], tmp_path / f"out é{ending}"
    write_signal(path, Signal(samples, 44_100, start_time=-0.25))
    form = ending.lower()
    back = read_signal(path, rate=44_100 if form == ".npy" else None, iq=kind == "complex" and form == ".wav")
    tolerance = 0 if form in (".npy", ".csv") else 2e-7 * np.ptp(samples.real)
    np.testing.assert_allclose(back.samples, samples, rtol=0, atol=tolerance, strict=True)
    assert back.rate == 44_100
    assert back.start_time == (-0.25 if form == ".csv" else 0)
    assert len(list(tmp_path.iterdir())) == (2 if form == ".sigmf-meta" else 1)


@pytest.mark.parametrize("rate", [1, 0.1, 1000 / 3, 360.5, 3.125e9])
def test_csv_keeps_any_rate(tmp_path, rate):
    write_signal(tmp_path / "a.csv", Signal(WAVE, rate))
    assert read_signal(tmp_path / "a.csv").rate == pytest.approx(rate, rel=1e-13)


def test_other_programs_read_what_we_write(tmp_path):
    signal = Signal(SIGNALS["complex"], 8000)
    write_signal(tmp_path / "a.sigmf-meta", signal)
    sigmf_validate([str(tmp_path / "a.sigmf-meta")])
    np.testing.assert_allclose(sigmf.fromfile(tmp_path / "a.sigmf-meta").read_samples(), signal.samples, rtol=1e-6)
    write_signal(tmp_path / "a.wav", signal)
    info = soundfile.info(tmp_path / "a.wav")
    assert (info.subtype, info.channels, info.samplerate) == ("FLOAT", 2, 8000)


@pytest.mark.parametrize(
    ("name", "rate", "message"),
    [
        ("a.mp3", 1, "must end in one of .wav, .npy, .csv, .sigmf-meta"),
        ("nowhere/a.csv", 1, "no folder"),
        ("folder.csv", 1, "is a folder"),
        ("a.wav", 360.5, "whole rates.*write .csv"),
        ("a.wav", 0.2, "whole rates"),
        ("a.wav", 2e9, "whole rates"),
    ],
)
def test_refused_beforehand(tmp_path, name, rate, message):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name, rate=rate)


@pytest.mark.parametrize("name", ["a.npy", "a.wav", "a.csv", "a.sigmf-meta"])
@pytest.mark.parametrize("room", [0.1, 0.99])
def test_a_full_disk_leaves_the_old_file(tmp_path, name, room):
    write_signal(tmp_path / name, Signal(WAVE, 1))
    old = {file: file.read_bytes() for file in tmp_path.iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(room * max(map(len, old.values()))), limits[1]))
    try:
        with pytest.raises(LsdqError, match="could not write"):
            write_signal(tmp_path / name, Signal(WAVE[::-1], 1))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == old


def test_replacing_keeps_links_and_modes(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)
