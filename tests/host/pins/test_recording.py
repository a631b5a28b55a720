"""`lsdq record` on the virtual ULX3S."""

import json
import re
from contextlib import nullcontext

import numpy as np
import pytest

import lsdq
from lsdq.pins import live, recording
from lsdq.pins.arrivals import BlockReader
from lsdq.pins.device import open_pins
from lsdq.pins.monitor import Meter
from lsdq.pins.rates import Link
from lsdq_model import protocol
from lsdq_model.pins import BLOCK_BITS_SIZE, BLOCK_SIZE, PinWords
from lsdq_sim.virtual_board import VirtualBoard
from lsdq_sim.virtual_board.simulated_line import Faults
from tests.boards.command import lsdq as command
from tests.host.pins.bench import alter_line, folded_tone, outage, quick_line, rows_of


def _random_rows(length, rails=1):
    return np.random.default_rng(0).choice(np.int8([-1, 1]), (length, rails))


def _modulated(length):
    return folded_tone(length)[1].bits.real.astype(np.int8)[:, np.newaxis]


def test_one_rail_at_2_mbit_loses_nothing(tmp_path):
    rows = _random_rows(200_001)  # more than the board's buffer
    made = lsdq.record(tmp_path / "r", 2.048e6, stimulus=np.array_split(rows, 7))
    assert (made.bit_rate, made.gaps, made.counters.resends, made.warnings) == (25e6 / 12, (), 0, ())
    assert np.array_equal(rows_of(tmp_path / "r"), rows)


def test_at_the_highest_rate_allowed_the_line_keeps_pace(monkeypatch):
    quick_line(monkeypatch)
    with open_pins("sim") as device:
        limit = Link(device.identity, device.round_trip).recording_limit(1)
        arrivals, size = [], 0
        for data in device.start(PinWords(record_rails=1, divider=4)):  # far too fast, so the line is never idle
            arrivals += [(device.now(), size := size + len(data))] * bool(data)
            if size > 20_000:
                break
    seconds, size = np.subtract(arrivals[-1], arrivals[5])
    assert limit < 8 * size * BLOCK_BITS_SIZE / BLOCK_SIZE / seconds < 1.02 * limit


def test_1_mbit_survives_a_faulty_line(tmp_path, monkeypatch):
    up, down = Faults(1e-4, seed=1), Faults(1e-4, seed=2)
    alter_line(monkeypatch, upstream=lambda _, data: up(data), downstream=lambda _, data: down(data))
    rows = _random_rows(150_000)
    made = lsdq.record(tmp_path / "r", 1e6, stimulus=[rows])
    assert made.counters.resends and not made.gaps and np.array_equal(rows_of(tmp_path / "r"), rows)


def test_a_lost_request_and_faults_in_what_is_sent_again_cost_no_second_turn_around(tmp_path, monkeypatch):
    times = []  # of each request to resend

    def lose_the_first_request(line, data):
        frames = data.split(protocol.DELIMITER)
        resends = [frame for frame in frames if frame[1:2] == bytes([protocol.Request.RESEND])]
        times.extend([line.now()] * len(resends))
        return data.replace(resends[0], b"") if resends and len(times) == len(resends) else data

    def lose_a_frame_and_later_copies(line, data):
        return b"" if 0.15 < line.now() < 0.151 or (times and 0.005 < line.now() - times[0] < 0.006) else data

    alter_line(monkeypatch, upstream=lose_the_first_request, downstream=lose_a_frame_and_later_copies)
    rows = _random_rows(150_000)
    made = lsdq.record(tmp_path / "r", 1e6, stimulus=[rows])
    assert made.counters.resends == 1 and np.array_equal(rows_of(tmp_path / "r"), rows)


@pytest.mark.parametrize("bit_rate", [None, 400_000])
def test_a_stimulus_brings_its_settings_at_the_rate_of_the_recording(tmp_path, monkeypatch, bit_rate):
    quick_line(monkeypatch)
    tone = lsdq.Signal(np.hanning(60) * np.sin(np.arange(60) / 5), rate=8000)
    played = lsdq.play(tone, lsdq.Options(osr=128, order=3, threshold=0.5), trace=tmp_path / "t.vcd")
    options = ["--bit-rate", bit_rate, "--hysteresis", 0.001] if bit_rate else []
    result = command("record", "--stimulus", tmp_path / "t.vcd", "-o", tmp_path / "r", *options)
    assert result.status == 0 and ("the nearest that the board makes" in result.out) == bool(bit_rate)
    back = lsdq.reconstruct(tmp_path / "r")
    assert (back.folds, back.nominal.order, back.unreliable) == (played.counters.folds, 3, ())
    assert back.nominal.bandwidth / back.bit_rate == pytest.approx(played.framing.occupied_bandwidth)
    assert back.nominal.hysteresis == (0.001 if bit_rate else 0)


def test_a_capture_of_a_real_signal_drives_one_rail(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    lsdq.capture(lsdq.Signal(np.hanning(20), rate=16_000), tmp_path / "c", lsdq.Options(osr=128), port="model")
    assert command("record", "--stimulus", tmp_path / "c.sigmf-meta", "-o", tmp_path / "r").status == 0
    assert np.array_equal(rows_of(tmp_path / "r"), rows_of(tmp_path / "c")[:, :1])


def test_a_chirp_in_hertz_is_rescaled_if_the_stimulus_states_it_and_else_warned_of(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    nominal, rows = lsdq.Nominal(chirp_rate=1000, bandwidth=100), _random_rows(1000, rails=2)
    first = lsdq.record(tmp_path / "a", 1_024_000, rails=2, nominal=nominal, stimulus=[rows])
    assert first.capture.recorded.nominal == nominal and "--chirp-rate 1034.8" in first.warnings[0]

    second = lsdq.record(tmp_path / "b", 500_000, stimulus=lsdq.read_bits(tmp_path / "a.sigmf-meta"))
    carried = second.capture.recorded.nominal
    assert (second.capture.rails, second.warnings) == (2, ())
    assert (carried.chirp, carried.bandwidth) == pytest.approx((-np.pi * 1000 / first.bit_rate**2, 48), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "options",
    [["--edge", "falling"], ["--external-clock"], ["--external-clock", "--edge", "falling", "--wait-for-start"]],
)
def test_two_rails_from_a_file_on_either_clock_and_edge(tmp_path, monkeypatch, options):
    quick_line(monkeypatch)
    rows = _random_rows(3001, rails=2)
    np.save(tmp_path / "bits.npy", rows)
    arguments = ["--stimulus", tmp_path / "bits.npy", "--iq", "--bit-rate", 987_654, "--order", 1, "-o", tmp_path / "r"]
    result = command("record", *arguments, "--samples", 5000, *options)
    assert result.status == 0 and "the stimulus ends after 3,001 samples" in result.err
    capture = lsdq.open_capture(tmp_path / "r")
    assert np.array_equal(rows_of(tmp_path / "r"), rows) and capture.recorded.nominal.order == 1
    assert capture.recorded.bit_rate == (987_654 if "--external-clock" in options else 1e6)


def test_an_overrun_is_marked_in_its_place_shown_by_the_monitor_and_flagged_by_recovery(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    alter_line(monkeypatch, downstream=outage(0.04, 0.11))
    rows = _modulated(280_000)
    np.save(tmp_path / "bits.npy", rows)
    arguments = ["--stimulus", tmp_path / "bits.npy", "--bit-rate", 2e6, "--bandwidth", 1000, "-o", tmp_path / "r"]
    result = command("record", *arguments, "--monitor", "--json")
    ((start, stop),) = json.loads(result.out)["gaps"]
    assert result.status == 3 and f"overrun: samples {start:,} to {stop:,}" in result.err
    assert re.search(r"folds/s +unreliable", result.err)
    recorded = rows_of(tmp_path / "r")
    assert np.array_equal(np.delete(recorded, np.s_[start:stop]), np.delete(rows, np.s_[start:stop]))

    back = command("reconstruct", tmp_path / "r", "-o", tmp_path / "back.npy")
    assert back.status == 3 and "lost in recording" in back.err


def test_the_meter_reads_the_level_and_the_fold_rate():
    meter = Meter(lsdq.Nominal(bandwidth=1000), 2_048_000)
    lines = [meter.advance(_modulated(300_000), lost=0, last=True)]
    rms, peak, folds = map(
        float, re.search(r"rms +(\S+) +peak +(\S+) +(\S+) folds/s +no", lines[0].replace(",", "")).groups()
    )
    assert (rms, peak, folds) == pytest.approx((3.2 / 2**0.5, 3.2, 12 * 250), rel=0.02)


def test_the_meter_keeps_up_with_slow_bits():
    meter = Meter(lsdq.Nominal(bandwidth=50), 102_400)
    lines = [meter.advance(rows, lost=0, last=False) for rows in np.split(_modulated(280_000), 4)]
    assert all(lines[1:])


def test_a_clock_at_another_rate_than_stated_is_noticed(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    wired = VirtualBoard.wired
    monkeypatch.setattr(VirtualBoard, "wired", lambda board, **wires: wired(board, **wires | {"clock_hz": 500_000}))
    monkeypatch.setattr(recording._Checks, "_TIMED", 0.02)
    (warning,) = lsdq.record(tmp_path / "r", 1e6, external_clock=True, stimulus=[_random_rows(15_000)]).warnings
    assert re.match(r"clock_in averaged about (49\d|50\d),\d+ Hz, not the 1,000,000 Hz", warning)


def test_a_missing_clock_is_waited_for_and_named(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    monkeypatch.setattr(VirtualBoard, "wired", lambda board, **_: nullcontext())
    monkeypatch.setattr(live, "_NOTICED", 0.02)

    def give_up(line):
        raise KeyboardInterrupt(line)

    with pytest.raises(KeyboardInterrupt, match="waiting for a clock on clock_in"):
        lsdq.record(tmp_path / "r", 1e6, samples=8, external_clock=True, notify=give_up)
    assert not list(tmp_path.iterdir())


def test_an_interrupt_leaves_a_capture_that_opens(tmp_path, monkeypatch):
    quick_line(monkeypatch)

    def interrupt(stage, done, total):
        if stage == "recording" and done > 5000:
            raise KeyboardInterrupt

    rows = _random_rows(50_000)
    with pytest.raises(KeyboardInterrupt):
        lsdq.record(tmp_path / "r", 1e6, seconds=10, stimulus=[rows], progress=interrupt)
    capture = lsdq.open_capture(tmp_path / "r")
    assert not capture.complete and capture.samples > 5000
    assert np.array_equal(rows_of(tmp_path / "r"), rows[: capture.samples])


def test_a_pin_with_no_wire_is_named(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    made = lsdq.record(tmp_path / "r", 1e6, seconds=0.001)
    assert made.capture.samples == 1000
    assert made.warnings[0].startswith("real_in was high all the time. Check its wire, or try --edge falling")


def test_a_microphone_that_sleeps_at_first_is_noticed_and_settle_leaves_that_out(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    rows = np.r_[np.full((6000, 1), -1, np.int8), np.ones((1, 1), np.int8), _random_rows(4000)]
    np.save(tmp_path / "bits.npy", rows)
    arguments = ["record", "--stimulus", tmp_path / "bits.npy", "--bit-rate", 1e6, "-o", tmp_path / "r"]
    assert "did not change in its first 6,000 samples" in command(*arguments).err
    result = command(*arguments, "--settle", 0.006003, "--samples", "3e3")
    assert result.status == 0 and "warning" not in result.err
    assert np.array_equal(rows_of(tmp_path / "r"), rows[6003:9003])
    assert "--settle leaves out the first 1,000,000" in command(*arguments, "--settle", 1).err


def test_settle_keeps_a_chirp_in_step(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    nominal, rows = lsdq.Nominal(chirp_rate=1000, first_index=-50), _random_rows(2000, rails=2)
    made = lsdq.record(tmp_path / "r", 1e6, settle=0.001, rails=2, nominal=nominal, stimulus=[rows])
    assert (made.capture.samples, made.capture.recorded.nominal.first_index) == (1000, 950)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--bit-rate", 3e6, "--seconds", 1], "highest rate that it can hold is 2,083,333 Hz"),
        (["--bit-rate", 2e6, "--seconds", 1, "--rails", 2, "--external-clock"], "can hold is 1,1"),
        (["--bit-rate", 1e6], "one of --samples and --seconds"),
        (["--bit-rate", 1e6, "--samples", 0], "above 0"),
        (["--bit-rate", 1e6, "--samples", 2.5], "a whole number"),
        (["--bit-rate", 1e6, "--samples", 10, "--settle", -1], "from 0 up"),
        (["--bit-rate", 1e6, "--samples", 10, "--chirp-rate", 5], "--rails 2"),
        (["--bit-rate", 1e6, "--samples", 10, "--bandwidth", 1e7], "the bandwidth must be from"),
        (["--samples", 10], "--bit-rate HZ"),
        (["--bit-rate", 1e6, "--samples", 10, "--port", "model"], "has no pins"),
        (["--bit-rate", 1e6, "--samples", 10, "--clock", "clk"], "--clock says how to read a --stimulus"),
        (["--bit-rate", 1e6, "--samples", 10, "--monitor"], "--bandwidth"),
    ],
)
def test_what_cannot_be_recorded_is_refused_beforehand(tmp_path, monkeypatch, options, message):
    quick_line(monkeypatch)
    result = command("record", "-o", tmp_path / "r", *options)
    assert result.status == 2 and message in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("chunk", [1, 2, 100, 1000])
def test_blocks_are_read_however_they_are_cut_and_across_the_wrap_of_their_numbers(chunk):
    numbers = [0, 1, 5, (1 << 24) - 1, 1]
    line = b"".join(
        number.to_bytes(3, "little") + bytes([index]) * BLOCK_BITS_SIZE for index, number in enumerate(numbers)
    )
    reader = BlockReader()
    pieces = [piece for start in range(0, len(line), chunk) for piece in reader.read(line[start : start + chunk])]
    assert b"".join(bits for _, bits in pieces) == b"".join(bytes([index]) * BLOCK_BITS_SIZE for index in range(5))
    assert [(lost // BLOCK_BITS_SIZE, bits[0]) for lost, bits in pieces if lost] == [(3, 2), ((1 << 24) - 7, 3), (1, 4)]
