"""Seeded messages, and lines on which some of their frames are damaged."""

import random
import zlib

from lsdq_model import protocol
from lsdq_model.protocol import HEADER, MAX_MESSAGE


def messages(seed: int, count: int) -> list[bytes]:
    """The shortest and longest with all zeros and with none, and then any length with any share of zeros."""
    rng = random.Random(seed)
    extremes = [fill * size for fill in (b"\0", b"\xff") for size in (MAX_MESSAGE, HEADER.size)]
    drawn = []
    for _ in range(count - len(extremes)):
        size, zeros = rng.randint(HEADER.size, rng.choice([12, 40, MAX_MESSAGE])), rng.random()
        drawn.append(bytes(0 if rng.random() < zeros**3 else rng.randrange(256) for _ in range(size)))
    return extremes + drawn


def hostile_line(seed: int, count: int) -> tuple[bytes, list[bytes]]:
    """Requests among damaged ones and junk, and the messages of those that are whole."""
    rng = random.Random(seed)
    pieces = [_with_sound_crc(b"\1" * size) for size in (0, HEADER.size - 1, MAX_MESSAGE + 1)]
    whole = []
    for number, message in enumerate(messages(seed, count)):
        frame = protocol.encode_request(message)[:-1]
        if number < 4 or rng.random() < 0.4:
            pieces.append(frame)
            whole.append(message)
        else:
            pieces.append(_damaged(rng, frame))
        if rng.random() < 0.1:
            pieces.append(rng.choice([b"", rng.randbytes(rng.randrange(60)), bytes([rng.randrange(1, 256)]) * 300]))
    return protocol.DELIMITER.join([*pieces, b""]), whole


def _damaged(rng: random.Random, frame: bytes) -> bytes:
    place = rng.randrange(len(frame))
    head, byte, tail = frame[:place], frame[place], frame[place + 1 :]
    return rng.choice(
        [
            head + bytes([byte ^ 1 << rng.randrange(8)]) + tail,
            head + tail,
            head + bytes([rng.randrange(1, 256), byte]) + tail,
            head,
            frame + frame,
        ]
    )


def _with_sound_crc(message: bytes) -> bytes:
    """A frame that is wrong only in its length."""
    sealed = message + zlib.crc32(message).to_bytes(protocol.CRC_SIZE, "little")
    return b"".join(bytes([len(part) + 1]) + part for part in sealed.split(protocol.DELIMITER))
