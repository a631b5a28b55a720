"""Finding out what is at the other end of a line, and at which rate."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from lsdq.errors import DeviceError
from lsdq.link.channel import Channel
from lsdq_model import protocol
from lsdq_model.protocol import HEADER, IDENTITY, Reply, Request

# Long enough for a reply to pass a USB bridge's latency timer before the rate changes.
_TIME_PER_ATTEMPT = 0.08


class Identity(NamedTuple):
    board: str
    clock_hz: int
    baud: int
    input_capacity: int
    output_capacity: int


def identify(channel: Channel, rates: Sequence[int]) -> Identity:
    """Try `rates` in turn until a board answers, and leave the line at that rate."""
    line = channel.line
    usable = [rate for rate in rates if line.set_baud(rate)]
    if not usable:
        raise DeviceError(f"{line.name} can't run at {_either(rates)} baud. It needs a faster serial adapter.")

    attempts: dict[int, int] = {}
    turns = cycle(usable)
    started = channel.waited
    while channel.waited - started < channel.patience:
        rate = next(turns)
        line.set_baud(rate)
        attempts[channel.send(HEADER, Request.IDENTIFY)] = rate
        asked = channel.waited
        while channel.waited - asked < _TIME_PER_ATTEMPT:
            for serial, message in channel.receive(Reply.IDENTITY):
                if serial in attempts:
                    line.set_baud(attempts[serial])
                    return _accept(line.name, message[HEADER.size :])

    if channel.bytes_heard:
        raise _not_ours(line.name, f"what it sends at {_either(usable)} baud is not our protocol, or is badly damaged")
    raise DeviceError(
        f"{line.name} is silent at {_either(usable)} baud. Check that the board is powered and flashed "
        "(`lsdq flash`); if it shows two ports, try the other."
    )


def _accept(name: str, body: bytes) -> Identity:
    if len(body) < IDENTITY.size or not body.startswith(protocol.MAGIC):
        raise _not_ours(name, "it gives another identity")
    _, version, clock_hz, baud, input_capacity, output_capacity, board = IDENTITY.unpack(body)
    if version != protocol.VERSION:
        remedy = "Upgrade lsdq, or flash" if version > protocol.VERSION else "Flash"
        raise DeviceError(
            f"the board on {name} speaks protocol version {version}, and this lsdq speaks version {protocol.VERSION}. "
            f"{remedy} the board again with `lsdq flash`."
        )
    printable = "".join(chr(code) for code in board if 32 <= code < 127)
    return Identity(printable, clock_hz, baud, input_capacity, output_capacity)


def _not_ours(name: str, evidence: str) -> DeviceError:
    return DeviceError(
        f"the device on {name} is not an lsdq board: {evidence}. "
        "Check the port with `lsdq ports`, and flash the board with `lsdq flash`."
    )


def _either(rates: Sequence[int]) -> str:
    return " or ".join(map(str, rates))
