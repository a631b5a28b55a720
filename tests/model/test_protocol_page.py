"""docs/reference/protocol.md says what the code does."""

import re
from pathlib import Path

import pytest

from lsdq.link import board_device, channel
from lsdq_model import protocol, registers
from lsdq_model.features import ALL_FEATURES
from lsdq_model.protocol import HEADER, Reply, Request

PAGE = (Path(__file__).parents[2] / "docs/reference/protocol.md").read_text("utf-8")


def _rows(heading):
    """The cells of the tables directly under a heading, without their own headings."""
    section = re.search(rf"^#+ {heading}\n(.*?)^#", PAGE, flags=re.DOTALL | re.MULTILINE)[1]
    tables = re.findall(r"^\|---.*\n((?:\|.*\n)+)", section, flags=re.MULTILINE)
    return [[cell.strip(" `") for cell in row.split("|")[1:-1]] for table in tables for row in table.splitlines()]


def test_registers():
    settings_then_counters = sorted(registers.REGISTERS.values(), key=lambda r: r.access is registers.Access.COUNTER)
    assert [row[:3] for row in _rows("Registers")] == [
        [str(r.address), str(r.width), r.name] for r in settings_then_counters
    ]


def test_kinds():
    assert {row[0]: int(row[1], 16) for row in _rows("Messages")} == {kind.name: kind for kind in (*Request, *Reply)}


@pytest.mark.parametrize(
    ("heading", "layout"),
    [("Identity", protocol.IDENTITY), ("Stream header", protocol.STREAM_HEADER), ("Bits header", protocol.BITS_HEADER)],
)
def test_layouts(heading, layout):
    offset, expected = HEADER.size, []
    for field in layout.fields:
        if field not in HEADER.fields:
            expected.append([str(offset), str(field.size), field.name])
            offset += field.size
    assert [row[:3] for row in _rows(heading)] == expected


def test_capabilities():
    offset, fields = HEADER.size + protocol.IDENTITY.size, protocol.CAPABILITIES.fields + protocol.RECEIVER_BUILD.fields
    for row, field in zip(_rows("Capabilities"), fields, strict=True):
        assert row[:3] == [str(offset), str(field.size), field.name]
        offset += field.size


def test_example_frames():
    (_, *request), (_, *reply) = _rows("Frames")
    for encode, (message, frame) in (protocol.encode_request, request), (protocol.encode_reply, reply):
        assert encode(bytes.fromhex(message)).hex(" ") == frame


@pytest.mark.parametrize(
    "phrase",
    [
        f"protocol version {protocol.VERSION},",
        f"from {HEADER.size} to {protocol.MAX_MESSAGE} bytes",
        f"up to {protocol.MAX_SAMPLE_WORDS // 2} samples: a real and",
        f"up to {protocol.MAX_SAMPLE_WORDS} samples: a real word",
        f"up to {protocol.MAX_BITS} bytes of bits",
        f"first {registers.image_size(ALL_FEATURES)} bytes",
        f"all {registers.IMAGE_SIZE} bytes",
        f"every {protocol.REPORT_INTERVAL} byte times",
        f"lsdq takes {channel.ASK_AGAIN * 1000:g} ms",
        f"waiting {board_device.PATIENCE:g} s",
    ],
)
def test_limits(phrase):
    assert phrase in " ".join(PAGE.split())
