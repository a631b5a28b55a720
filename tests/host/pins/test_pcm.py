"""`lsdq record --pcm` on the virtual ULX3S, against the receiver's model."""

import json
from unittest import mock

import numpy as np
import pytest
import soundfile

import lsdq
from lsdq.link.identification import Identity
from lsdq.pins import device, pcm, rates
from lsdq.pins.pcm import record_pcm
from lsdq.receiver import ReceiverOptions, levels
from lsdq_boards.target import board_names, choose_target
from lsdq_model import ReceiverSettings, ideal
from lsdq_model.features import Feature
from lsdq_model.pcm import Build
from lsdq_model.receiver.chain import Receiver
from lsdq_sim.virtual_board import VirtualBoard
from lsdq_sim.virtual_board.designs import FOR_PINS, ReceiverDesign
from lsdq_sim.virtual_board.simulated_line import SimulatedLine
from tests.boards.command import lsdq as command
from tests.host.pins.bench import alter_line, folded_tone, outage, quick_line


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    quick_line(monkeypatch)
    monkeypatch.chdir(tmp_path)


def _expected(bits, **settings):
    settings = ReceiverSettings(**settings)
    return levels(Receiver(settings).process(bits).words, settings)


def _plain_tone(length):
    return ideal.modulate(0.5 * np.sin(np.arange(length) / 900), order=2, threshold=None).bits.real.astype(np.int8)


def _with_board(design):
    """Put a board of this design in place of the one that sim would choose."""
    return mock.patch.object(device, "simulated_line", lambda *_: SimulatedLine(VirtualBoard(design)))


def test_folded_bits_at_3_mbit_give_the_words_of_reconstruct_at_the_true_rate():
    signal, run = folded_tone(30_000, threshold=0.5)
    np.save("bits.npy", run.bits.real.astype(np.int8))
    options = ["--bit-rate", 3_072_000, "--output-rate", 48_000, "--threshold", 0.5]
    result = command("record", "--pcm", "--port", "sim", "--stimulus", "bits.npy", "-o", "out.wav", *options, "--json")
    report = json.loads(result.out)
    assert (result.status, report["bit_rate"], report["rate"], report["gaps"]) == (0, 3_125_000, 48_828.125, [])
    words, rate = soundfile.read("out.wav")
    assert rate == 48_828 and "states 48,828 Hz for 48,828.125 Hz" in result.err
    assert np.array_equal(words, _expected(run.bits.real, threshold=0.5))
    assert np.abs(words - signal[::64][: len(words)])[40:].max() < 0.01

    assert command("reconstruct", "bits.npy", "--method", "receiver", "-o", "model.wav", *options).status == 0
    assert np.array_equal(words, soundfile.read("model.wav")[0])


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        (["--bit-rate", 12_288_000, "--output-rate", 48_000, "--edge", "falling"], {"decimation": 256}),
        (["--bit-rate", 9.9e6, "--output-rate", 9.9e6 / 512, "--external-clock"], {"decimation": 512}),
        (["--bit-rate", 2.4e6, "--dc-block", "--full-scale", 1], {"dc_block": True, "full_scale": 1}),
    ],
)
def test_a_plain_modulator_on_either_clock_and_edge(options, settings):
    np.save("bits.npy", bits := _plain_tone(30_000))
    assert command("record", "--pcm", "--no-fold", "--stimulus", "bits.npy", "-o", "out.npy", *options).status == 0
    assert np.array_equal(np.load("out.npy"), _expected(bits, folds="none", **settings))


def test_a_carrier_and_a_chirp_give_the_envelope():
    n, rate = np.arange(12_000), 1_536_000
    envelope = 0.4 * np.exp(1j * n / 700)
    turns = {"carrier": 2 * np.pi * 100_000 / rate, "chirp": -np.pi * 1e6 / rate**2}
    signal = envelope * np.exp(1j * (turns["carrier"] * n - turns["chirp"] * n**2))
    bits = ideal.modulate(signal, order=2, threshold=None, **turns).bits
    rows = np.stack([bits.real, bits.imag], axis=1).astype(np.int8)
    nominal = lsdq.Nominal(fold=False, carrier=100_000, chirp_rate=1e6)
    words = record_pcm("out.npy", rate, rails=2, nominal=nominal, stimulus=[rows]).signal.samples
    assert np.array_equal(words, _expected(rows, folds="none", rails=2, **turns))
    assert np.abs(words - envelope[::64][: len(words)])[40:].max() < 0.01


def test_a_blind_board_takes_no_fold_and_settle_leaves_out_words():
    bits, nominal = _plain_tone(10_000), lsdq.Nominal(fold=False)
    with _with_board(ReceiverDesign("blind")):
        made = record_pcm("out.npy", 2.5e6, settle=0.00064, samples=100, nominal=nominal, stimulus=[bits[:, None]])
    assert np.array_equal(made.signal.samples, _expected(bits, folds="none")[25:125])


def test_an_overrun_keeps_its_place_and_is_counted(monkeypatch):
    alter_line(monkeypatch, downstream=outage(0.02, 0.1))
    np.save("bits.npy", bits := _plain_tone(520_000))
    arguments = ["--stimulus", "bits.npy", "--bit-rate", 3e6, "--no-fold", "-o", "out.npy", "--json"]
    result = command("record", "--pcm", *arguments)
    report, expected = json.loads(result.out), _expected(bits, folds="none")
    ((start, stop),) = report["gaps"]
    assert (result.status, report["lost_samples"]) == (3, stop - start) and f"samples {start:,} to" in result.err
    expected[start:stop] = 0
    assert stop < len(expected) and np.array_equal(np.load("out.npy"), expected)


@pytest.mark.parametrize("size", [4, 7])
def test_a_sample_that_a_gap_touches_is_lost(size):
    line = bytes(index // size for index in range(20 * size))
    for start, stop in (size, 3 * size), (size + 1, 3 * size + 1), (2 * size - 1, 2 * size + 1):
        run = [(0, line[:start]), (stop - start, line[stop : stop + 1]), (0, line[stop + 1 :])]
        got = [value for lost, rows in pcm._samples(run, size) for value in [None] * lost + rows.tolist()]
        assert got == [None if start // size <= k < -(-stop // size) else [k] * size for k in range(20)]


def test_a_pin_with_no_wire_is_flagged():
    result = command("record", "--pcm", "--no-fold", "--bit-rate", 3.072e6, "--samples", 100, "-o", "out.wav")
    assert result.status == 3 and "its bits stood still" in result.err and "--edge" in result.err


def test_a_clock_too_fast_for_the_decoder_is_flagged(monkeypatch):
    wired = VirtualBoard.wired
    monkeypatch.setattr(VirtualBoard, "wired", lambda board, **wires: wired(board, **wires | {"clock_hz": 3.2e6}))
    bits = folded_tone(20_000)[1].bits.real.astype(np.int8)[:, None]
    made = record_pcm("out.npy", 3e6, samples=200, external_clock=True, stimulus=[bits])
    assert any("faster than the receiver takes them" in cause for _, _, cause in made.flagged)


def test_an_interrupt_writes_the_words_that_came():
    def interrupt(stage, done, total):
        if stage == "recording" and done > 100:
            raise KeyboardInterrupt

    bits, nominal = _plain_tone(50_000), lsdq.Nominal(fold=False)
    with pytest.raises(KeyboardInterrupt):
        record_pcm("out.npy", 3e6, nominal=nominal, stimulus=[bits[:, None]], progress=interrupt)
    words = np.load("out.npy")
    assert len(words) > 100 and np.array_equal(words, _expected(bits, folds="none")[: len(words)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--bit-rate", 6_144_000, "--output-rate", 48_000], "highest rate that it can hold is 3,125,000 Hz"),
        (["--bit-rate", 25e6, "--no-fold"], "highest rate that it can hold is 12,500,000 Hz"),
        (["--bit-rate", 6_144_000, "--output-rate", 96_000, "--no-fold"], "give --output-rate 48000"),
        (["--bit-rate", 3_072_000, "--output-rate", 44_100], "48000, 24000, 12000 or 6000 Hz"),
        (["--bit-rate", 3e6, "--threshold", "auto"], "can't estimate"),
        (["--bit-rate", 3e6, "--monitor"], "--monitor is for a recording of bits"),
        (["--bit-rate", 3e6, "-o", "out.mp3"], "must end in one of"),
    ],
)
def test_what_cannot_be_recorded_is_refused_with_what_would_work(options, message, tmp_path):
    result = command("record", "--pcm", "--seconds", 1, "-o", "out.wav", *options)
    assert result.status == 2 and message in result.err
    assert not list(tmp_path.iterdir())


def test_a_stimulus_too_short_for_a_word_is_refused():
    with pytest.raises(lsdq.InputError, match="the first word takes"):
        record_pcm("out.npy", 3e6, ReceiverOptions(), stimulus=[np.ones((100, 1), np.int8)])


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        (FOR_PINS, ["--pcm"], "no receiver. Load the right one with `lsdq flash --board BOARD --receiver`"),
        (ReceiverDesign("none"), ["--pcm"], "which takes --no-fold"),
        (ReceiverDesign("none"), ["--pcm", "--no-fold", "--rails", 2], "--receiver --folds none --rails 2`"),
        (ReceiverDesign("none"), [], "Load the converter's with `lsdq flash --board BOARD`"),
    ],
)
def test_a_board_with_the_wrong_bitstream_says_which_to_flash(design, options, message):
    with _with_board(design):
        result = command("record", "--bit-rate", 1e6, "--samples", 10, "-o", "out.wav", *options)
    assert result.status == 2 and message in result.err


@pytest.mark.parametrize("name", board_names())
def test_a_board_too_small_to_record_blind_says_so(name):
    with pytest.raises(lsdq.InputError, match=f"`lsdq flash --board {name} --receiver`") as refusal:
        Identity(name, 12_000_000, 3_000_000, 1, 1, Feature.PINS).require_receiver("blind", 1)
    assert ("no serial link" in str(refusal.value)) != choose_target(name).board.link_fits_blind


def test_the_virtual_receiver_is_the_ulx3s():
    board, design = choose_target("ulx3s").board, ReceiverDesign("blind")
    assert (board.states_per_clock, board.output_depth) == (design.states_per_clock, design.output_depth)


def test_an_external_clock_needs_a_little_room():
    board = Identity("ulx3s", 25_000_000, 3_000_000, 1, 1, Feature.RECEIVER, Build("blind", 1, 8))
    assert rates.receiver_clock(board, 3_072_000, external=True, falling_edge=False)[1] == 3_072_000
    with pytest.raises(lsdq.InputError, match="can hold is 3,121,878 Hz"):
        rates.receiver_clock(board, 3_125_000, external=True, falling_edge=False)
