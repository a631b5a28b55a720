"""Each release's host with today's board, and today's host with its board, from transcripts of the wire."""

from pathlib import Path

import pytest

from lsdq.errors import InputError
from lsdq.link.board_device import BoardDevice
from lsdq.pins.device import PinDevice
from lsdq_model import Faults, protocol
from lsdq_model.features import NO_FEATURES
from lsdq_model.pins import PinWords
from lsdq_model.protocol import BITS_HEADER, Reply
from lsdq_model.registers import REGISTERS
from lsdq_model.settings import Settings
from lsdq_sim.virtual_board import VirtualBoard
from lsdq_sim.virtual_board.simulated_line import SimulatedLine
from tests.host.link.transcripts import WORDS, bits_of, device_on, read_turns, settings_of
from tests.host.link.vectors import convert, expected_bits

FOLDER = Path(__file__).parent / "releases"
FIRST_FEATURE = protocol.HEADER.size + REGISTERS["extra_integrators"].address
CASES = {"703084f": ["plain"], "6ee75ed": ["plain", "featured"]}


def _replies(heard, kind):
    messages = map(protocol.decode_reply, filter(None, heard.split(protocol.DELIMITER)))
    return [message for message in messages if message[0] == kind]


def _bits(heard):
    return b"".join(message[BITS_HEADER.size :] for message in _replies(heard, Reply.BITS))


def _until_quiet(board, said=b""):
    heard = board.run(len(said), said)
    while more := board.run(2 * protocol.REPORT_INTERVAL):
        heard += more
    return heard


@pytest.mark.parametrize("release", CASES)
def test_a_released_host_gets_its_bits_from_a_board_left_with_every_feature_on(release):
    board = VirtualBoard()
    faulty = Settings(order=4, faults=Faults(delay=3, leak=0.01, input_noise=0.1))
    BoardDevice(SimulatedLine(board))._start(faulty.words()._asdict() | PinWords(play=1, divider=9, length=5)._asdict())
    _until_quiet(board)

    bits = b""
    for said, recorded in read_turns(FOLDER / f"{release}-host.txt"):
        heard = _until_quiet(board, said)
        bits += _bits(heard)
        # These two may grow at their ends. The registers of features keep what the host before wrote.
        for kind, size in (Reply.IDENTITY, None), (Reply.REGISTERS, FIRST_FEATURE):
            for now, then in zip(_replies(heard, kind), _replies(recorded, kind), strict=True):
                assert now.startswith(then[:size])
    assert bits == b"".join(expected_bits(settings_of(case), WORDS) for case in CASES[release])


def _released_board(release):
    turns = iter(read_turns(FOLDER / f"{release}-board.txt"))

    def answer(said):
        recorded, heard = next(turns)
        assert said == recorded, "the host says something new, so record the released board's answer to that"
        return heard

    return answer


@pytest.mark.parametrize("release", CASES)
def test_a_released_board_converts(release):
    device = device_on(_released_board(release))
    for case in CASES[release]:
        assert bits_of(device, case) == expected_bits(settings_of(case), WORDS)


def test_what_the_first_board_lacks_is_refused():
    device = device_on(_released_board("703084f"))
    assert device.features == NO_FEATURES
    for settings, lacking in (Settings(order=3), "order 3"), (Settings(faults=Faults(delay=1)), "faults"):
        with pytest.raises(InputError, match=f"has no .*{lacking}.* `lsdq flash --board"):
            convert(device, settings, WORDS)
    with pytest.raises(InputError, match="has no pins"):
        device_on(_released_board("703084f"), PinDevice)
