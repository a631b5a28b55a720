"""Audio files, whole and cut off."""

import struct

import numpy as np
import pytest
import soundfile

from lsdq.errors import InputError
from lsdq.signals import read_signal

RATE = 8000
STEREO = 0.5 * np.sin(np.arange(80_000)[:, None] * [0.05, 0.11])


@pytest.mark.parametrize(
    ("name", "container", "subtype", "tolerance"),
    [
        ("a.wav", "WAV", "PCM_U8", 2**-7),
        ("a.wav", "WAV", "PCM_16", 2**-15),
        ("A.WAV", "WAV", "PCM_24", 2**-23),
        ("a.wav", "WAV", "PCM_32", 2**-31),
        ("a.wav", "WAV", "FLOAT", 2**-24),
        ("a.wav", "WAV", "DOUBLE", 0),
        ("a.wav", "WAV", "ULAW", 0.02),
        ("a.wav", "WAVEX", "PCM_24", 2**-23),
        ("a.wav", "RF64", "PCM_16", 2**-15),
        ("a.w64", "W64", "PCM_16", 2**-15),
        ("a.aiff", "AIFF", "PCM_16", 2**-15),
        ("a.au", "AU", "PCM_16", 2**-15),
        ("a.caf", "CAF", "PCM_16", 2**-15),
        ("é ü.flac", "FLAC", "PCM_24", 2**-23),
        ("wrong ending.csv", "FLAC", "PCM_16", 2**-15),
        ("a.ogg", "OGG", "VORBIS", 0.1),
    ],
)
def test_whole_files_are_read_and_cut_ones_refused(tmp_path, name, container, subtype, tolerance):
    path = tmp_path / name
    soundfile.write(path, STEREO, RATE, subtype, format=container)
    signal = read_signal(path, channel=1)
    assert signal.rate == RATE
    np.testing.assert_allclose(signal.samples, STEREO[:, 1], rtol=0, atol=tolerance)

    whole = path.read_bytes()
    for length in (3, 30, len(whole) // 2, len(whole) - 20):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"cut off|no rows of numbers" if length == 3 else "cut off"):
            read_signal(path)


def wav(data_size=None, before=b"", after=b""):
    samples = struct.pack("<4h", 0, 16384, -32768, 8192)
    body = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, RATE, 2 * RATE, 2, 16) + before
    body += b"data" + struct.pack("<I", data_size or len(samples)) + samples + after
    return b"RIFF" + struct.pack("<I", data_size or len(body)) + body


ODD_CHUNK = b"note" + struct.pack("<I", 3) + b"abc\0"
LONG_CHUNK = b"iXML" + struct.pack("<I", 6000) + b"<a>text</a> " * 500


@pytest.mark.parametrize(
    "content",
    [wav(before=ODD_CHUNK), wav(before=LONG_CHUNK), wav(after=ODD_CHUNK), wav(0xFFFFFFFF), wav(0x7FFFF000)],
    ids=["odd chunk", "long text chunk", "chunk after", "piped", "piped by SoX"],
)
def test_extra_chunks_and_piped_headers(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    assert read_signal(tmp_path / "a").samples.tolist() == [0, 0.5, -1, 0.25]


def test_ogg_with_a_page_missing_or_a_second_stream(tmp_path):
    path = tmp_path / "a.ogg"
    soundfile.write(path, STEREO, RATE)
    whole = path.read_bytes()
    pages = [b"OggS" + page for page in whole.split(b"OggS")[1:]]
    middle = len(whole) - len(pages[-1]) - 100
    for content, message in [
        (b"".join(pages[:-1]), "cut off"),
        (b"".join(pages[:3] + pages[4:]), "page is missing"),
        (whole[:middle] + bytes(10) + whole[middle + 10 :], "damaged"),
        (whole + whole, "second recording"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_signal(path)


def test_floats_beyond_full_scale_are_kept_and_nan_is_placed(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, [[300.0, 0], [-2, np.nan]], RATE, "FLOAT")
    assert read_signal(path).samples.tolist() == [300, -2]
    with pytest.raises(InputError, match="sample 1: the value of 'right' is NaN"):
        read_signal(path, channel=1)


def test_a_header_that_was_never_finished(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav().replace(b"data\x08", b"data\x00"))
    with pytest.raises(InputError, match="cut off: its recorder stopped"):
        read_signal(tmp_path / "a.wav")


def test_no_samples(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(0), RATE)
    with pytest.raises(InputError, match="no samples"):
        read_signal(tmp_path / "a.wav")
