"""The real host against the RTL in simulated time, where rates and time-outs do not depend on the machine."""

import itertools
from types import SimpleNamespace

import pytest

from lsdq.errors import DeviceError
from lsdq.link.board_device import PATIENCE, BoardDevice
from lsdq.link.reassembly import Reassembly
from lsdq_gateware.top import Top
from lsdq_model import formats, protocol
from lsdq_model.features import NO_FEATURES
from lsdq_model.settings import Settings
from lsdq_sim.virtual_board import VirtualBoard
from lsdq_sim.virtual_board.simulated_line import Faults, SimulatedLine
from tests.host.link.vectors import convert, expected_bits, wave

SETTINGS = Settings(interpolation=32)


def _connect(*, patience=PATIENCE, turn_around=0.002, **faults):
    line = SimulatedLine(VirtualBoard(), turn_around=turn_around, **faults)
    return line, BoardDevice(line, patience=patience)


def _samples_per_second(line, device, settings, words):
    started = line.now()
    assert convert(device, settings, words) == expected_bits(settings, words)
    return len(words) * settings.interpolation / (line.now() - started)


def test_payload_fills_the_line_and_the_core_keeps_up():
    line, device = _connect()
    rate = _samples_per_second(line, device, Settings(interpolation=256), wave(2000))
    assert rate >= 1e6
    assert rate / formats.SAMPLES_PER_BYTE * protocol.BITS_PER_BYTE >= 0.85 * device.identity.baud


@pytest.mark.parametrize(("interpolation", "length"), [(1, 12_000), (256, 2000)])
def test_rare_faults_cost_little_time(interpolation, length):
    settings, words = Settings(interpolation=interpolation), wave(length)
    clean = _samples_per_second(*_connect(), settings, words)
    line, device = _connect(upstream=Faults(1e-4, seed=3), downstream=Faults(1e-4, seed=4))
    assert _samples_per_second(line, device, settings, words) > 0.7 * clean
    assert device.counters.resends > 0


@pytest.mark.parametrize("seed", range(4))
def test_frequent_faults_change_nothing(seed):
    settings, words = Settings(interpolation=4**seed), wave(1200)
    _, device = _connect(upstream=Faults(2e-3, seed=seed), downstream=Faults(2e-3, seed=seed + 10))
    assert convert(device, settings, words) == expected_bits(settings, words)
    assert device.counters.resends > 5


def test_positions_of_samples_wrap():
    settings, words = Settings(), wave(66_000, real=True)
    _, device = _connect(upstream=Faults(1e-4, seed=5))
    assert convert(device, settings, words) == expected_bits(settings, words)


def test_a_long_round_trip_causes_no_resend():
    line, device = _connect(turn_around=0.1)
    _samples_per_second(line, device, SETTINGS, wave(700))
    assert device.counters.resends == device.counters.refused_requests == 0


class _LoseOne:
    """Drops the frame that has `ordinal` others before it."""

    def __init__(self, ordinal):
        self._left, self._unfinished = ordinal, b""
        self.struck = False

    def __call__(self, data):
        *frames, self._unfinished = (self._unfinished + data).split(protocol.DELIMITER)
        passed = b""
        for frame in filter(None, frames):
            self.struck |= self._left == 0
            passed += frame + protocol.DELIMITER if self._left else b""
            self._left -= 1
        return passed


@pytest.mark.parametrize("direction", ["upstream", "downstream"])
def test_whichever_frame_is_lost(direction):
    words = wave(100)
    for ordinal in range(100):
        loss = _LoseOne(ordinal)
        _, device = _connect(**{direction: loss})
        assert convert(device, SETTINGS, words) == expected_bits(SETTINGS, words)
        if not loss.struck:
            break
    assert 8 < ordinal < 99


def test_bytes_beyond_a_gap_are_kept_and_copies_are_dropped_across_the_wrap():
    stream, bits = bytes(range(251)) * 300, Reassembly()
    for start in range(0, 65_400, 200):
        assert bits.add(start, stream[start : start + 200]) == stream[start : start + 200]

    def add(start, stop):
        return bits.add(start % 65_536, stream[start:stop])

    assert (bits.lead(65_600 % 65_536), bits.lead(65_300)) == (200, -100)
    assert add(65_600, 65_700) == add(65_800, 65_900) == add(65_300, 65_400) == b""
    assert add(65_400, 65_639) == stream[65_400:65_700]
    assert add(65_639, 65_878) == stream[65_700:65_900]
    assert (add(65_878, 65_890), bits.arrived) == (b"", 65_900)


def _fail_in_mid_run(line, device, sabotage, message):
    """Returns the simulated seconds from the sabotage to the error."""
    words, arrived = wave(20_000), b""
    with pytest.raises(DeviceError, match=message):
        for bits in device.convert(SETTINGS, [words]):
            if not arrived:
                sabotage()
                started = line.now()
            arrived += bits.tobytes()
    assert expected_bits(SETTINGS, words).startswith(arrived)
    return line.now() - started


def test_a_link_that_only_crawls_is_given_up_within_seconds():
    line, device = _connect()
    assert _fail_in_mid_run(line, device, lambda: setattr(line, "upstream", Faults(0.015, seed=6)), "too noisy") < 5
    assert device.counters.resends > 10


@pytest.mark.parametrize(
    ("direction", "change", "message"),
    [
        ("upstream", lambda data: b"", "stopped answering"),
        ("downstream", lambda data: b"", "stopped answering"),
        ("downstream", lambda data: data[::-1], "too noisy"),
    ],
)
def test_a_dead_direction_is_named(direction, change, message):
    line, device = _connect(patience=0.3)
    assert _fail_in_mid_run(line, device, lambda: setattr(line, direction, change), message) < 0.5


def test_a_board_that_is_reset_is_named():
    line, device = _connect()
    assert _fail_in_mid_run(line, device, lambda: setattr(line, "board", VirtualBoard()), "was reset") < 0.1


def test_time_for_which_the_host_was_suspended_does_not_count():
    line, jumps = SimulatedLine(VirtualBoard()), itertools.count(step=1000)
    jumpy = SimpleNamespace(
        name=line.name, set_baud=line.set_baud, send=line.send, receive=line.receive, now=lambda: next(jumps)
    )
    assert convert(BoardDevice(jumpy), SETTINGS, wave(200)) == expected_bits(SETTINGS, wave(200))


def test_the_rate_is_found_and_small_buffers_are_respected():
    board = VirtualBoard(Top(clock_hz=9_000_000, baud=1_000_000, board="small", input_depth=16, output_depth=40))
    device = BoardDevice(SimulatedLine(board, upstream=Faults(1e-3, seed=7), downstream=Faults(1e-3, seed=8)))
    assert device.identity == ("small", 9_000_000, 1_000_000, 15, 39, NO_FEATURES, None)
    assert convert(device, SETTINGS, wave(300)) == expected_bits(SETTINGS, wave(300))
