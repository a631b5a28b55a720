"""What docs/reference/protocol.md promises to other hosts, checked on the compiled RTL with frames made by hand."""

import random

import pytest

from lsdq.link.board_device import BoardDevice
from lsdq_model import protocol, registers
from lsdq_model.protocol import BITS_HEADER, HEADER, STREAM_HEADER, WRITE_HEADER, Reply, Request
from lsdq_model.settings import Settings
from lsdq_sim.benches.link import stimulus
from lsdq_sim.virtual_board import VirtualBoard
from lsdq_sim.virtual_board.simulated_line import SimulatedLine
from tests.host.link.vectors import convert, expected_bits, wave

SETTINGS = Settings(interpolation=256)
RUN = 7


def _replies(board, line):
    """All that the board says until it falls quiet."""
    heard = board.run(len(line) + 2 * protocol.REPORT_INTERVAL, line)
    while more := board.run(2 * protocol.REPORT_INTERVAL):
        heard += more
    return [protocol.decode_reply(frame) for frame in heard.split(protocol.DELIMITER)[:-1]]


def _ask(board, message):
    return _replies(board, protocol.encode_request(message))


def _read(board):
    (reply,) = _ask(board, HEADER.pack(kind=Request.READ, serial=0))
    return registers.unpack(reply[HEADER.size :])


def _write(board, **values):
    for address, data in map(registers.pack, registers.neighbours(values)):
        _ask(board, WRITE_HEADER.pack(kind=Request.WRITE, serial=0, address=address) + data)


def _stream(board, body=b"", *, kind=Request.REAL_SAMPLES, run=RUN, acknowledged=0, position=0):
    """The last reply's `received`, the first one's `position`, and all the bits."""
    header = STREAM_HEADER.pack(kind=kind, serial=0x1234, run=run, acknowledged=acknowledged, position=position)
    replies = _ask(board, header + body)
    fields = [BITS_HEADER.unpack(reply) for reply in replies]
    assert {field[:2] for field in fields} == {(Reply.BITS, 0x1234)}
    return fields[-1][3], fields[0][5], b"".join(reply[BITS_HEADER.size :] for reply in replies)


def _body(words):
    return b"".join(int(word).to_bytes(3, "little", signed=True) for word in words[:, 0])


@pytest.fixture
def board():
    board = VirtualBoard()
    _write(board, run=registers.STOPPED, **SETTINGS.words()._asdict())
    _write(board, run=RUN)
    return board


def test_a_fresh_board_is_silent_and_stopped():
    assert VirtualBoard().run(2000) == b""
    assert set(_read(VirtualBoard()).values()) == {0}


def test_settings_hold_and_starting_again_does_nothing_during_a_run(board):
    words = wave(20, real=True)
    _, _, first = _stream(board, _body(words[:10]))
    _write(board, threshold=1000)
    _write(board, run=RUN)
    _, _, second = _stream(board, _body(words[10:]), position=10)
    assert first + second == expected_bits(SETTINGS, words)
    assert _read(board)["threshold"] == SETTINGS.words().threshold


def test_repeated_early_and_foreign_samples_are_refused_and_counted(board):
    body = _body(wave(2, real=True))
    assert _stream(board, body)[0] == 2
    for wrong in {"position": 0}, {"position": 3}, {"position": 2, "run": RUN + 1}:
        assert _stream(board, body, **wrong) == (2, 128, b"")
    assert _ask(board, HEADER.pack(kind=0x7F, serial=0)) == []
    assert _read(board)["refused_requests"] == 4


def test_a_stopped_board_takes_no_samples(board):
    _write(board, run=registers.STOPPED)
    assert _stream(board, bytes(6), run=registers.STOPPED) == (0, 0, b"")


def test_a_host_that_ignores_the_limits_overwrites_nothing(board):
    words, bits, sent = wave(800, real=True), b"", 0
    for _ in range(10):
        sent, _, more = _stream(board, _body(words[sent : sent + 80]), position=sent)
        bits += more
    assert sent < len(words) and _read(board)["refused_requests"] > 0
    assert len(bits) == 6143
    while more := _stream(board, acknowledged=len(bits))[2]:
        bits += more
    assert bits == expected_bits(SETTINGS, words[:sent])


def test_resend_goes_back_to_the_acknowledged_byte(board):
    _, _, bits = _stream(board, _body(wave(20, real=True)))
    for start in 100, 100, 1279:
        assert _stream(board, kind=Request.RESEND, acknowledged=start) == (20, start, bits[start:])
    assert _stream(board, kind=Request.RESEND, run=RUN + 1, acknowledged=1279)[2] == b""


def test_a_long_write_does_not_wrap_onto_the_run(board):
    _ask(board, WRITE_HEADER.pack(kind=Request.WRITE, serial=0, address=250) + bytes(200))
    assert _read(board)["run"] == RUN


def test_damage_is_counted_up_to_the_top_and_cleared_by_a_start(board):
    _replies(board, b"\0\0x\0" * 3)
    assert _read(board)["damaged_requests"] == 3
    _replies(board, b"x\0" * 66_000)
    _write(board, run=registers.STOPPED)
    assert _read(board)["damaged_requests"] == 0xFFFF
    _write(board, run=RUN)
    assert _read(board)["damaged_requests"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_arbitrary_bytes_change_nothing(board, seed):
    before = _read(board)
    assert _replies(board, random.Random(seed).randbytes(20_000) + protocol.DELIMITER) == []
    assert _read(board) | {"damaged_requests": 0} == before


@pytest.mark.parametrize("seed", range(3))
def test_sound_frames_of_nonsense_get_sound_replies_and_do_no_lasting_harm(board, seed):
    rng = random.Random(seed)
    nonsense = [bytes([rng.randrange(8)]) + message[1:] for message in stimulus.messages(seed, 300)]
    replies = _replies(board, b"".join(map(protocol.encode_request, nonsense)))
    assert len(replies) > 50 and None not in replies
    assert convert(BoardDevice(SimulatedLine(board)), SETTINGS, wave(20)) == expected_bits(SETTINGS, wave(20))
