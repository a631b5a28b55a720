"""Arbitrary bytes, and sound frames that say arbitrary things, fed to the host."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsdq.errors import DeviceError
from lsdq.link.channel import Channel
from lsdq.link.identification import Identity
from lsdq.link.line import WAIT
from lsdq.link.transfer import Transfer
from lsdq_model import protocol
from lsdq_model.protocol import BITS_HEADER, Reply
from tests.host.link.vectors import wave

seeded = settings(derandomize=True, deadline=None, max_examples=150)


class _Recording:
    """A line that plays back `chunks`, and is then silent."""

    name = "the recording"

    def __init__(self, chunks):
        self._chunks, self._time = iter(chunks), 0.0

    def send(self, data):
        pass

    def receive(self):
        self._time += WAIT
        return next(self._chunks, b"")

    def now(self):
        return self._time


@seeded
@given(
    st.lists(st.tuples(st.binary(max_size=600), st.binary(min_size=2, max_size=248)), max_size=6), st.integers(1, 700)
)
def test_frames_among_junk_are_found_however_the_bytes_are_cut(pairs, chunk):
    messages = [bytes([Reply.BITS]) + body for _, body in pairs]
    line = b"".join(junk + b"\0" + protocol.encode_reply(each) for (junk, _), each in zip(pairs, messages, strict=True))
    chunks = [line[start : start + chunk] for start in range(0, len(line), chunk)]
    channel = Channel(_Recording(chunks), patience=1)
    assert [message for _ in chunks for _, message in channel.receive(Reply.BITS)] == messages
    assert channel.damaged == sum(len(list(filter(None, junk.split(b"\0")))) for junk, _ in pairs)


def _transfer(replies):
    """400 samples, and so 100 bytes, in run 1. The first request has the serial number 1."""
    channel = Channel(_Recording(map(protocol.encode_reply, replies)), patience=0.2)
    channel.serial = 0
    return Transfer(channel, Identity("", 1, 1, 511, 6143), 1, 1, iter([wave(400)]))


def _bits(serial=1, run=1, received=0, consumed=0, position=0, data=b""):
    fields = {"serial": serial, "run": run, "received": received, "consumed": consumed, "position": position}
    return BITS_HEADER.pack(kind=Reply.BITS, **fields) + data


numbers = st.sampled_from([0, 1, 2, 40, 400, 65535]) | st.integers(0, 65535)
replies = st.builds(_bits, numbers, st.sampled_from([1, 1, 1, 2]), numbers, numbers, numbers, st.binary(max_size=120))


@seeded
@given(st.lists(replies | st.binary(min_size=2, max_size=12).map(lambda body: bytes([Reply.BITS]) + body), max_size=12))
def test_any_replies_end_in_the_right_length_or_a_device_error(replies):
    with suppress(DeviceError):
        assert len(b"".join(_transfer(replies))) == 100


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([_bits(received=401)], "never sent"),
        ([_bits(received=40, data=bytes(101))], "more bits"),
        ([_bits(serial=10, received=400)] * 100, "converts nothing"),
        ([_bits(serial=0, data=bytes(100))], "stopped answering"),
    ],
    ids=["too many samples", "too many bits", "stuck", "stale"],
)
def test_a_faulty_board_is_named(replies, message):
    with pytest.raises(DeviceError, match=message):
        list(_transfer(replies))
