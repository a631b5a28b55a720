"""`lsdq play` on the virtual ULX3S, judged by its trace."""

import json
import re

import numpy as np
import pytest

import lsdq
from lsdq_model import Faults
from lsdq_model.lct import random_signal
from tests.boards.command import lsdq as command
from tests.host.inputs import snr_db, swept
from tests.host.pins.bench import alter_line, outage, quick_line, rows_of, sampled


def _voice(length, rate):
    return lsdq.Signal(random_signal(length, 2000 / rate, seed=3, real=True) * np.hanning(length), rate)


def _play(tmp_path, signal, *options):
    np.save(tmp_path / "in.npy", signal.samples)
    result = command("play", tmp_path / "in.npy", "--rate", signal.rate, "--trace", tmp_path / "t.vcd", *options)
    return result, json.loads(result.out) if result.out else None


def test_16_khz_at_osr_128_gives_a_captures_bits_with_no_jitter_and_reconstructs(tmp_path):
    signal = _voice(1100, 16_000)  # more than the board's buffer holds
    result, report = _play(tmp_path, signal, "--osr", 128, "--json")
    assert (result.status, report["underruns"], report["bit_rate"]) == (0, 0, 25e6 / 12)

    times, rows, starts = sampled(tmp_path / "t.vcd")
    made = lsdq.capture(signal, tmp_path / "c", lsdq.Options(osr=128), port="model")
    assert np.array_equal(rows, rows_of(tmp_path / "c"))
    assert (set(np.diff(times)), list(starts), report["folds"]) == ({480}, [0], made.counters.folds)

    back = command("reconstruct", tmp_path / "t.vcd", "-o", tmp_path / "back.npy", "--json")
    assert (back.status, json.loads(back.out)["recovered_folds"]) == (0, made.counters.folds)


def test_48_khz_at_osr_64_interpolates_more_on_the_board_and_loses_nothing_by_it(tmp_path):
    signal, options = _voice(5000, 48_000), lsdq.Options(osr=64, peak=3)
    played = lsdq.play(signal, options, trace=tmp_path / "t.vcd", keep=tmp_path / "kept")
    assert (played.underruns, played.bit_rate, played.settings.interpolation) == (0, 25e6 / 8, 32)
    assert any("differ from a capture's" in warning for warning in played.warnings)
    assert np.array_equal(sampled(tmp_path / "t.vcd")[1], rows_of(tmp_path / "kept"))
    usual = lsdq.run(signal, options, port="model").accuracy.snr_db
    assert snr_db(signal.samples, lsdq.reconstruct(tmp_path / "kept").signal.samples) > usual - 1


def test_a_looped_chirp_on_an_external_clock_starts_each_pass_afresh(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    signal, options = swept(chirp_rate=2e4, bandwidth=3900, length=40), lsdq.Options(osr=64, chirp_rate=2e4, peak=2)
    wraps = []

    def interrupt_late(stage, done, total):
        wraps.append(done) if stage == "playing" else None
        if np.count_nonzero(np.diff(wraps) < 0) == 3:
            raise KeyboardInterrupt

    files = {"trace": tmp_path / "t.vcd", "keep": tmp_path / "kept"}
    played = lsdq.play(
        signal, options, loop=True, external_clock=True, bit_rate=1.1e6, progress=interrupt_late, **files
    )
    times, rows, starts = sampled(tmp_path / "t.vcd")
    one_pass = rows_of(tmp_path / "kept")
    assert played.underruns == 0 and list(starts[:3]) == [0, len(one_pass), 2 * len(one_pass)]
    assert np.array_equal(rows, np.resize(one_pass, rows.shape))
    assert 1e9 / np.diff(times).mean() == pytest.approx(1.1e6, rel=1e-5)


def test_a_real_signal_on_a_carrier_goes_from_play_through_record_and_back(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    burst = lsdq.Signal(np.hanning(160) * np.cos(2 * np.pi * 2000 * np.arange(160) / 8000), 8000)
    result, report = _play(tmp_path, burst, "--osr", 64, "--carrier", 2000, "--bandwidth", 300, "--json")
    assert result.status == 0 and report["bit_rate"] != 64 * 8000, "the clock is rounded"
    assert command("record", "--stimulus", tmp_path / "t.vcd", "-o", tmp_path / "r").status == 0
    back = lsdq.reconstruct(tmp_path / "r")
    assert (back.folds, back.unreliable) == (report["folds"], ())
    assert back.nominal.carrier / back.bit_rate == pytest.approx(2000 / (64 * 8000))


def test_an_underrun_is_located_and_the_clock_goes_on(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    alter_line(monkeypatch, upstream=outage(0.075, 0.15))
    result, report = _play(tmp_path, _voice(1200, 16_000), "--osr", 128, "--keep", tmp_path / "kept", "--json")
    times, rows, _ = sampled(tmp_path / "t.vcd")
    expected, first = rows_of(tmp_path / "kept"), report["first_underrun"]
    assert result.status == 3 and report["underruns"] >= 1 and f"after sample {first:,}" in result.err
    assert set(np.diff(times)) == {480} and len(rows) > len(expected)
    assert np.array_equal(rows[:first], expected[:first]) and np.array_equal(rows[-2000:], expected[-2000:])
    assert np.all(rows[first : first + 100] == -rows[first - 1 : first + 99])


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (16_000, ["--osr", 256], "converter is too slow. The highest rate that it can hold is 3,571,428 Hz"),
        (96_000, ["--osr", 32, "--peak", 0.5], "can't bring the samples in time. The highest rate that it can hold is"),
        (16_000, ["--bit-rate", 100], "slowest clock"),
        (16_000, ["--bit-rate", "nan"], "above 0"),
        (16_000, ["--osr", 128, "--leak", 0.001], "too slow with these faults"),
        (16_000, ["--osr", 128, "--trace", "no/such/folder/t.vcd"], "there is no folder"),
        (16_000, ["--port", "loop://"], "only the virtual board"),
    ],
)
def test_what_cannot_be_played_is_refused_beforehand(tmp_path, monkeypatch, rate, options, message):
    quick_line(monkeypatch)
    result, _ = _play(tmp_path, _voice(8000, rate), *options)
    assert result.status == 2 and message in result.err
    assert not (tmp_path / "t.vcd").exists()


@pytest.mark.parametrize(
    "options",
    [
        {"order": 4},
        {"faults": Faults(leak=1e-3)},
        {"faults": Faults(input_noise=1e-3, loop_noise=1e-3)},
        {"order": 4, "faults": Faults(level_error=1e-3, input_noise=1e-3, settling=1)},
    ],
    ids=["order 4", "leak", "noise", "levels"],
)
def test_the_rate_that_a_refusal_names_is_held(monkeypatch, options):
    quick_line(monkeypatch)
    signal, options = lsdq.Signal(np.exp(1.5j * np.arange(40)), 1000), lsdq.Options(osr=128, peak=12, **options)
    with pytest.raises(lsdq.InputError) as refusal:
        lsdq.play(signal, options, bit_rate=1e7)
    highest = float(re.search(r"hold is ([\d,]+) Hz", str(refusal.value))[1].replace(",", ""))
    assert lsdq.play(signal, options, bit_rate=highest).underruns == 0
