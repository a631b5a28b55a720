"""Records and replays what a host and a board say to each other, turn by turn.

To record, start `lsdq serve` from one version, and run this file with the other's lsdq:

    python tests/host/link/transcripts.py socket://127.0.0.1:7777 plain [featured] > transcript.txt

A line that starts with > holds what the host sent, in hex. The line after it holds all that the board then had to say.
"""

import socket
import sys
from contextlib import suppress
from unittest import mock

import numpy as np

import lsdq_model
from lsdq.link.board_device import BoardDevice

# More samples than the virtual board's buffer holds, on one rail and then on two. They are whole numbers from the
# start, so that no platform rounds them another way.
_ZIGZAG = np.abs(np.arange(640) % 128 - 64) - 32
WORDS = np.stack([_ZIGZAG * 10_001, np.where(np.arange(640) < 480, 0, _ZIGZAG * -6_007)], axis=1).astype(np.int32)


def settings_of(case):
    if case == "plain":
        return lsdq_model.Settings(interpolation=8, chirp=1e-4, hysteresis=0.1)
    return lsdq_model.Settings(
        interpolation=8, order=3, faults=lsdq_model.Faults(delay=2, leak=0.001, input_noise=0.01)
    )


class TurnTaking:
    """A line on which no time passes, and `answer` gives the board's turn."""

    name = "a transcript"

    def __init__(self, answer):
        self._answer, self._said = answer, b""

    def set_baud(self, baud):
        return True

    def now(self):
        return 0.0

    def send(self, data):
        self._said += data

    def receive(self):
        said, self._said = self._said, b""
        return self._answer(said)


def device_on(answer, kind=BoardDevice):
    with mock.patch("secrets.randbelow", return_value=1000):  # the first serial number
        return kind(TurnTaking(answer))


def bits_of(device, case):
    return b"".join(bits.tobytes() for bits in device.convert(settings_of(case), [WORDS]))


def read_turns(path):
    lines = [bytes.fromhex(line[1:]) for line in path.read_text().splitlines()]
    return list(zip(lines[::2], lines[1::2], strict=True))


def record(url, *cases):
    host, _, port = url.removeprefix("socket://").rpartition(":")
    with socket.create_connection((host, int(port)), timeout=0.5) as board:

        def answer(said):
            board.sendall(said)
            heard = b""
            with suppress(TimeoutError):
                while more := board.recv(1 << 16):
                    heard += more
            print(f"> {said.hex()}\n< {heard.hex()}")
            return heard

        device = device_on(answer)
        for case in cases:
            assert len(bits_of(device, case)) == 2 * len(WORDS)


if __name__ == "__main__":
    record(*sys.argv[1:])
