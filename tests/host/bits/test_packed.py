"""Bits in bytes and words, bare, printed or in an audio container, with one channel or several."""

import gzip
import struct
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from lsdq import InputError, Nominal
from lsdq.bits.formats import packed
from lsdq_model import ideal
from tests.host.bits.files import read, write_rows


def modulated(period, order=2, length=48_000):
    return (ideal.modulate(0.4 * np.sin(np.arange(length) / period), order=order).bits > 0).astype(np.uint8)


STEREO = np.column_stack([modulated(300), modulated(471)])
BITS = STEREO[:, :1]
BYTES = np.packbits(BITS)
ROWS = BYTES.reshape(-1, 16)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bits"


@pytest.mark.parametrize("sleep", [0, 60_000])
@pytest.mark.parametrize("size", [2, 3, 4])
def test_little_endian_words(path, size, sleep):
    path.write_bytes(bytes(sleep) + BYTES.reshape(-1, size)[:, ::-1].tobytes() + b"\0")
    values, bits = read(path, packed_bits="msb", word_bytes=size)
    assert np.array_equal(values[8 * sleep :], BITS)
    assert bits.notes == ["Left out the last 1 bytes, which are less than a word."]
    for first in ("msb", "lsb"):
        assert read(path, packed_bits=first)[1].notes[0].endswith(f"try --packed-bits msb --word-bytes {size}")


@pytest.mark.parametrize("form", ["packed", "text"])
def test_interleaved_channels(path, form):
    options = {"bit_rate": 1e6} | ({"packed_bits": "msb"} if form == "packed" else {})
    path.write_bytes(np.packbits(STEREO).tobytes()) if form == "packed" else write_rows(path, "", STEREO.reshape(-1, 1))
    assert "give --interleaved 2 and --channel" in read(path, **options)[1].notes[0]
    values, bits = read(path, interleaved=2, channel="1", **options)
    assert np.array_equal(values, STEREO[:, 1:])
    assert (bits.rate, bits.notes) == (1e6, [])
    assert np.array_equal(read(path, interleaved=2, iq=True, **options)[0], STEREO)
    with pytest.raises(InputError, match="--channel takes one of 0, 1"):
        read(path, interleaved=2, channel="2", **options)


def test_channels_in_antiphase_are_seen_too(path):
    path.write_bytes(np.packbits(np.c_[BITS, 1 - BITS]).tobytes())
    assert "--interleaved 2" in read(path, packed_bits="msb")[1].notes[0]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("level", [0, 0.001, 0.25, 1 / 3, 3])
def test_one_modulator_gets_no_warning(path, order, level):
    for signal in (np.full(40_000, level), level * np.sin(np.arange(40_000) * 2 * np.pi / 4096)):
        path.write_bytes(np.packbits(ideal.modulate(signal, order=order).bits > 0).tobytes())
        assert read(path, packed_bits="msb")[1].notes == []


def printed(form, values, width):
    return "".join(form.format(value) + "\n" * (k % width == width - 1) for k, value in enumerate(values.tolist()))


PRINTED = {
    "hex": printed("{:02X} ", BYTES, 20),
    "hex after a greeting": "PDM test 2\r\n" + printed("{:X}\r", BYTES, 1),
    "unbroken hex": printed("{:02x}", BYTES, 30),
    "one line of hex": BYTES.tobytes().hex(),
    "decimal": printed("{}", BYTES, 1),
    "signed decimal": "\ufeff" + printed("{},", BYTES.view(np.int8), 16),
    "a C array": "// at 1 MHz\nconst uint8_t pdm[6000] = {\n" + printed("0x{:02x}, ", BYTES, 12) + "};\n",
    "16-bit words": printed("{:04X} ", BYTES.view(">u2"), 8),
    "32-bit words": printed("0x{:08X}", BYTES.view(">u4"), 1),
    "decimal words": printed("{}", BYTES.view(">u2"), 1),
    "xxd": "".join(f"{k:08x}: {row.tobytes().hex(' ', 2)}  f9Z.1 a.....U3..\n" for k, row in enumerate(ROWS)),
    "with addresses": "".join(f"{k:08x}: {BYTES[k : k + 16].tobytes().hex(' ')}\n" for k in range(0, len(BYTES), 16)),
}


@pytest.mark.parametrize("kind", PRINTED)
def test_printed_bytes(path, kind):
    path.write_bytes(PRINTED[kind].encode())
    values, bits = read(path, packed_bits="msb")
    assert np.array_equal(values, BITS)
    assert len(bits.notes) == 1


@pytest.mark.parametrize("kind", ["hex", "decimal", "a C array"])
def test_printed_bytes_need_their_order_and_nothing_among_them(path, kind):
    path.write_text(PRINTED[kind])
    with pytest.raises(InputError, match="give --packed-bits"):
        read(path)
    path.write_text(f"{PRINTED[kind]}0x1000\n")
    with pytest.raises(InputError, match="1000' among its numbers"):
        read(path, packed_bits="msb")


def test_hex_with_no_spaces_is_named_too(path):
    path.write_text(PRINTED["unbroken hex"])
    with pytest.raises(InputError, match="bytes in hexadecimal"):
        read(path)


def test_only_compressed_bytes_may_not_idle_for_long(path, monkeypatch):
    monkeypatch.setattr(packed, "MOST_IDLE_SAMPLES", 100_000)
    path.write_bytes(bytes(100_000) + BYTES.tobytes())
    assert np.array_equal(read(path, packed_bits="msb")[0][800_000:], BITS)
    path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(InputError, match="no changing bits"):
        read(path.with_suffix(".gz"), packed_bits="msb")


def test_a_window_on_packed_bits(path):
    path.write_bytes(np.tile(BYTES, 12).tobytes())
    values, _ = read(path, packed_bits="msb", bit_rate=1e6, window=(0.1, 0.3))
    assert np.array_equal(values, np.tile(BITS, (12, 1))[100_000:300_000])
    with pytest.raises(InputError, match="holds none of the bits"):
        read(path, packed_bits="msb", bit_rate=1e6, window=(9, np.inf))


def chunk(name, content):
    return struct.pack(">4sQ", name, len(content)) + content + bytes(len(content) % 2)


def test_dsdiff(path):
    sound = chunk(b"FS  ", (5_644_800).to_bytes(4)) + chunk(b"CHNL", b"\0\2SLFTSRGT") + chunk(b"CMPR", b"DSD \0")
    samples = chunk(b"DSD ", np.packbits(STEREO, axis=0).tobytes())
    path.write_bytes(chunk(b"FRM8", b"DSD " + chunk(b"PROP", b"SND " + sound) + samples + chunk(b"ID3 ", b"tag")))
    values, bits = read(path, channel="right")
    assert np.array_equal(values, STEREO[:, 1:])
    assert bits.rate == 5_644_800
    with pytest.raises(InputError, match="DSDIFF file, not bare bytes"):
        read(path, packed_bits="msb")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="cut off"):
        read(path)


@pytest.mark.parametrize("silence", [0, 1001])
@pytest.mark.parametrize(("kind", "subtype"), [("WAV", "PCM_24"), ("WAV", "PCM_32"), ("FLAC", "PCM_24")])
def test_dsd_over_pcm(path, kind, subtype, silence):
    words = np.packbits(STEREO.T).view(">u2").reshape(2, -1).T.astype(np.uint32)
    markers = np.resize(np.uint32([0xFA, 0x05]), len(words))[:, None]
    frames = np.pad(markers << 24 | words << 8, [(silence, 0), (0, 0)])
    soundfile.write(path, frames.view(np.int32), 176_400, subtype, format=kind)
    values, bits = read(path, channel=1)
    assert np.array_equal(values, STEREO[:, 1:])
    assert bits.rate == 2_822_400


@pytest.mark.parametrize(
    ("start", "words"), [(bytes(7) + b"\x01\x49", "FST.*fst2vcd"), (b"GHDLwave\n", "GHW.*--vcd"), (b"wvpk", "WavPack")]
)
def test_kinds_that_are_not_read_are_named(path, start, words):
    path.write_bytes(start + BYTES.tobytes())
    for options in ({}, {"packed_bits": "msb"}):
        with pytest.raises(InputError, match=words) as refusal:
            read(path, **options)
        assert "--packed-bits" not in str(refusal.value)


def test_a_window_moves_a_recordings_gaps_and_its_chirp(path):
    path.write_bytes(BYTES.tobytes())
    whole = read(path, packed_bits="msb", bit_rate=1e3)[1]
    part = replace(whole, gaps=((10, 20), (900, 1100), (5000, 5100)), nominal=Nominal(chirp=1e-9)).between(1, 5.05)
    assert (part.gaps, part.nominal.first_index) == (((0, 100), (4000, 4050)), 1000)
