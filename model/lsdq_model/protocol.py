"""The wire protocol as data: the kinds of frame, their layouts, and how a frame is put on the line.

The gateware, the host and docs/reference/protocol.md all follow from this module and :mod:`lsdq_model.registers`.
"""

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

from lsdq_model import formats

VERSION = 1
MAGIC = b"LSDQ"
BOARD_NAME_SIZE = 16
BAUD_RATES = (3_000_000, 1_000_000)
BITS_PER_BYTE = 10  # on the line, with the start and stop bits

DELIMITER = b"\0"
CRC_SIZE = 4
# With its CRC a message stays under 254 bytes, so COBS adds exactly one byte whatever the content.
MAX_MESSAGE = 249
MAX_FRAME = MAX_MESSAGE + CRC_SIZE + 2

SEQUENCE_WIDTH = 16  # serial numbers and stream positions wrap at this many bits
WORD_SIZE = formats.SAMPLE.width // 8
SHORT_WORD_SIZE = 2  # only a board with pins takes these
# After starting a BITS frame, the board waits this many byte times before the next, so that frames are not tiny.
REPORT_INTERVAL = 240


class Request(IntEnum):
    IDENTIFY = 0x01
    READ = 0x02
    WRITE = 0x03
    SAMPLES = 0x04
    REAL_SAMPLES = 0x05
    RESEND = 0x06
    SHORT_SAMPLES = 0x07
    SHORT_REAL_SAMPLES = 0x08


class Reply(IntEnum):
    IDENTITY = 0x81
    REGISTERS = 0x82
    BITS = 0x84


class Field(NamedTuple):
    name: str
    size: int
    text: bool = False


class Layout:
    """Fields with no gaps between them. Numbers are unsigned and little-endian, and text is padded with zeros."""

    def __init__(self, *fields: Field) -> None:
        self.fields = fields
        codes = (f"{field.size}s" if field.text else {1: "B", 2: "H", 4: "I"}[field.size] for field in fields)
        self._struct = struct.Struct("<" + "".join(codes))
        self.size = self._struct.size

    def end_of(self, name: str) -> int:
        """The offset of the first byte after a field."""
        names = [field.name for field in self.fields]
        return sum(field.size for field in self.fields[: names.index(name) + 1])

    def pack(self, **values: int | bytes) -> bytes:
        return self._struct.pack(*(values[field.name] for field in self.fields))

    def unpack(self, message: bytes) -> tuple:
        """The values of the fields at the start of `message`, in order."""
        return self._struct.unpack_from(message)


# Every message starts with this header. It, IDENTIFY, the identity and the framing are the same in every version.
HEADER = Layout(Field("kind", 1), Field("serial", 2))
IDENTITY = Layout(
    Field("magic", len(MAGIC), text=True),
    Field("version", 2),
    Field("clock_hz", 4),
    Field("baud", 4),
    Field("input_capacity", 2),
    Field("output_capacity", 2),
    Field("board", BOARD_NAME_SIZE, text=True),
)
# After the identity: the bits of `features.Feature`. A board that ends its identity without them has none.
CAPABILITIES = Layout(Field("features", 4))
# After those, from a board with the receiver: the fields of `pcm.Build`.
RECEIVER_BUILD = Layout(Field("folds", 1), Field("rails", 1), Field("clocks_per_bit", 1))
WRITE_HEADER = Layout(*HEADER.fields, Field("address", 1))
STREAM_HEADER = Layout(*HEADER.fields, Field("run", 1), Field("acknowledged", 2), Field("position", 2))
BITS_HEADER = Layout(*HEADER.fields, Field("run", 1), Field("received", 2), Field("consumed", 2), Field("position", 2))

MAX_BITS = MAX_MESSAGE - BITS_HEADER.size
MAX_SAMPLE_BYTES = (MAX_MESSAGE - STREAM_HEADER.size) // (2 * WORD_SIZE) * (2 * WORD_SIZE)
MAX_SAMPLE_WORDS = MAX_SAMPLE_BYTES // WORD_SIZE
# The requests that carry samples, by their rails and the size of their words.
SAMPLE_REQUESTS = {
    (2, WORD_SIZE): Request.SAMPLES,
    (1, WORD_SIZE): Request.REAL_SAMPLES,
    (2, SHORT_WORD_SIZE): Request.SHORT_SAMPLES,
    (1, SHORT_WORD_SIZE): Request.SHORT_REAL_SAMPLES,
}


def encode_request(message: bytes) -> bytes:
    """The frame for a message to the board: its CRC-32 appended, COBS over both, and the delimiter."""
    return _stuff(_seal(message)) + DELIMITER


def encode_reply(message: bytes) -> bytes:
    """The frame for a message from the board. Its COBS runs backwards, so the board needs no look-ahead."""
    return _stuff(_seal(message)[::-1])[::-1] + DELIMITER


def decode_request(frame: bytes) -> bytes | None:
    """The message in what came between two delimiters, or None if it is damaged."""
    return _unseal(_unstuff(frame))


def decode_reply(frame: bytes) -> bytes | None:
    """The message in what came between two delimiters, or None if it is damaged."""
    return _unseal(_unstuff(frame[::-1])[::-1])


def _seal(message: bytes) -> bytes:
    if not HEADER.size <= len(message) <= MAX_MESSAGE:
        raise ValueError(f"a message has from {HEADER.size} to {MAX_MESSAGE} bytes, not {len(message)}")
    return message + zlib.crc32(message).to_bytes(CRC_SIZE, "little")


def _unseal(sealed: bytes) -> bytes | None:
    message, crc = sealed[:-CRC_SIZE], int.from_bytes(sealed[-CRC_SIZE:], "little")
    return message if HEADER.size <= len(message) <= MAX_MESSAGE and zlib.crc32(message) == crc else None


_LENGTH_CODES = [bytes([length + 1]) for length in range(255)]


def _stuff(data: bytes) -> bytes:
    return b"".join([_LENGTH_CODES[len(stretch)] + stretch for stretch in data.split(DELIMITER)])


def _unstuff(stuffed: bytes) -> bytes:
    """Follow the chain of codes, putting back the zeros. Gives nothing unless the chain ends with the frame."""
    data = bytearray(stuffed)
    index, end = 0, len(data)
    while index < end and (code := data[index]):
        data[index] = 0
        index += code
    return bytes(data[1:]) if index == end else b""
