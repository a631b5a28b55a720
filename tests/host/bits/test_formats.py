"""Each kind of file gives back the bits that went in, or names what is wrong with it."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from lsdq import InputError, Nominal
from lsdq.signals import content
from lsdq_model import ideal
from tests.host.bits.files import (
    logic_samples,
    random_bits,
    read,
    transitions,
    write_dsf,
    write_rows,
    write_session,
    write_vcd,
)

BITS, PAIRS = random_bits(), random_bits(rails=2)
FLAT = BITS[:, 0].tolist()
DIGITS = "".join(map(str, FLAT))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bits"


@pytest.fixture(params=["whole", "in small blocks"])
def _blocks(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(content, "BLOCK_BYTES", 1021)


TEXTS = {
    "0 and 1": "".join(f"{bit}\n" for bit in FLAT),
    "signs, CRLF, no last line end": "\r\n".join(f"{2 * bit - 1:+d}" for bit in FLAT),
    "NumPy's floats": "# dout\n" + "".join(f"{2 * bit - 1:.18e}\n" for bit in FLAT),
    "two voltages": "\ufeffV(out)\n"
    + "".join(f"  {3.1 * bit + 0.1 + k % 7 / 100:.2f}\n" for k, bit in enumerate(FLAT)),
    "millivolts": "".join(f"{1000 * bit}\n" for bit in FLAT),
    "decimal commas": "".join("3,3\n" if bit else "0\n" for bit in FLAT),
    "unknown until reset": "x\nx\n" + "".join(f"{bit}\n" for bit in FLAT) + "z\n",
    "$writememb": "".join(f"// 0x{k:08x}\n" * (k % 16 == 0) + f"{bit}\n" for k, bit in enumerate(FLAT)),
    "digits": DIGITS,
    "wrapped digits": "\n".join(DIGITS[k : k + 8] for k in range(0, len(DIGITS), 8)),
    "a list": str(FLAT),
    "wrapped numbers": "\n".join(" ".join(DIGITS[k : k + 32]) for k in range(0, len(DIGITS), 32)),
    "$time and bit": "".join(f"{1000 * k + 500:>20} {bit}\n" for k, bit in enumerate(FLAT)),
    "truth values": "dout\n" + "".join(f"{bool(bit)}\n" for bit in FLAT),
    "a byte for each": "".join(map(chr, FLAT)),
    "pandas": ",input,dout\n" + "".join(f"{k},{np.sin(k / 9):.4f},{bit}\n" for k, bit in enumerate(FLAT)),
}


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize("kind", TEXTS)
def test_text(path, kind):
    path.write_bytes(TEXTS[kind].encode())
    values, bits = read(path)
    assert np.array_equal(values, BITS)
    assert bits.rate is None


def test_a_slow_input_beside_the_bits_is_not_their_time(path):
    write_rows(path, "", np.c_[np.sin(np.arange(len(BITS)) / 700), BITS], " ")
    assert np.array_equal(read(path)[0], BITS)


@pytest.mark.parametrize("joint", ["", ",", " "])
def test_one_very_long_line(path, joint):
    long = random_bits(1_100_000)
    path.write_text(joint.join(map(str, long[:, 0].tolist())) + "\n")
    assert np.array_equal(read(path)[0], long)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_text_whole_and_cut_off(path, packer):
    path.write_bytes(packer.compress(TEXTS["0 and 1"].encode()))
    assert np.array_equal(read(path)[0], BITS)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut off"):
        read(path)


def test_two_rails_as_columns_rows_or_digits(path):
    write_rows(path, "i,q\n", PAIRS)
    assert np.array_equal(read(path, iq=True)[0], PAIRS)
    assert np.array_equal(read(path, iq=True, channel="q,i")[0], PAIRS[:, ::-1])
    with pytest.raises(InputError, match="any of 'i', 'q'; choose with --channel, or take both with --iq"):
        read(path)
    for rows, separator in ((PAIRS, ""), (PAIRS.T, " ")):
        assert np.array_equal(read(write_rows(path, "", rows, separator), iq=True)[0], PAIRS)


@pytest.mark.parametrize("form", ["{:.9e}", "{:.7f}"])
def test_a_time_column_gives_the_rate_and_shows_a_lost_row(path, form):
    rows = [(form.format(k / 3.072e6), bit) for k, bit in enumerate(FLAT)]
    values, bits = read(write_rows(path, "time\tV(q)\n", rows, "\t"))
    assert np.array_equal(values, BITS)
    assert bits.rate == 3.072e6
    with pytest.raises(InputError, match="line 2002: uneven time steps"):
        read(write_rows(path, "time\tV(q)\n", rows[:2000] + rows[2001:], "\t"), bit_rate=3.072e6)


@pytest.mark.parametrize("comment", ["# fs = 1 MHz", "// Bit rate: 1e6", "% tb; fs: 1 MHz; 2nd order"])
def test_a_comment_gives_the_rate(path, comment):
    assert read(write_rows(path, f"{comment}\n", BITS))[1].rate == 1e6


@pytest.mark.parametrize("stray", ["2", "0.5", "x", "1,1", "1O"])
def test_a_third_value_is_named_with_its_line(path, stray):
    write_rows(path, "", [[stray if k == 1234 else bit] for k, bit in enumerate(FLAT)])
    with pytest.raises(InputError, match="at line 1235 the data is unknown"):
        read(path)


def test_arrays_and_audio(tmp_path):
    signs = 2.0 * PAIRS - 1
    for array, expected in ((BITS > 0, BITS), (signs[:, 0], PAIRS[:, :1]), (signs @ [1, 1j], PAIRS), (PAIRS.T, PAIRS)):
        np.save(tmp_path / "a.npy", array)
        assert np.array_equal(read(tmp_path / "a.npy", iq=array.shape[0] == 2)[0], expected)
    np.savez(tmp_path / "a.npz", q=signs @ [1, 1j], fs=1e6)
    savemat(tmp_path / "a.mat", {"u": np.sin(np.arange(4000)), "v": BITS, "fs": 1e6})
    soundfile.write(tmp_path / "a.wav", signs[:, 0] / 2, 1_000_000)
    for name, expected in (("a.npz", PAIRS), ("a.mat", BITS), ("a.wav", PAIRS[:, :1])):
        values, bits = read(tmp_path / name)
        assert np.array_equal(values, expected)
        assert bits.rate == 1e6


@pytest.mark.parametrize(("first", "order"), [("msb", "big"), ("lsb", "little")])
def test_packed_bytes_and_dsf(path, first, order):
    path.write_bytes(np.packbits(PAIRS, bitorder=order).tobytes())
    assert np.array_equal(read(path, packed_bits=first, iq=True)[0], PAIRS)
    with pytest.raises(InputError, match="give --packed-bits"):
        read(path)
    np.save(f"{path}.npy", np.packbits(BITS, bitorder=order))
    assert np.array_equal(read(f"{path}.npy", packed_bits=first)[0], BITS)
    with pytest.raises(InputError, match="this is text"):
        read(write_rows(path, "", BITS), packed_bits=first)
    stereo = random_bits(300_003, rails=2)
    values, bits = read(write_dsf(path, stereo, order), channel="1")
    assert np.array_equal(values, stereo[:, 1:])
    assert bits.rate == 2_822_400
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match="cut off: it holds 196,608 of 300,003 bits"):
        read(path)


def test_bytes_that_are_not_packed_as_said(path):
    path.write_bytes((2 * PAIRS - 1).astype(np.int8).tobytes())
    assert np.array_equal(read(path, iq=True)[0], PAIRS)
    with pytest.raises(InputError, match="leave out --packed-bits"):
        read(path, packed_bits="msb")
    path.write_bytes(np.packbits(ideal.modulate(0.3 * np.sin(np.arange(20_000) / 999)).bits > 0).tobytes())
    assert read(path, packed_bits="msb")[1].notes == []
    assert "try --packed-bits msb" in read(path, packed_bits="lsb")[1].notes[0]


@pytest.mark.parametrize(
    ("width", "low", "high"), [(2, 3, 1), (32, 2**32 - 1, 1), (8, 0x80, 0x7F), (8, 0, 255), (2, 1, 2)]
)
def test_a_bus_of_two_numbers_may_be_twos_complement(path, width, low, high):
    body = "".join(f"#{k}0 0! b{high if bit else low:b} q\n#{k}5 1!\n" for k, bit in enumerate(FLAT))
    path.write_text(f"$var reg 1 ! clk $end $var integer {width} q dout $end $enddefinitions $end\n{body}")
    values, bits = read(path, clock="clk", channel="dout")
    assert np.array_equal(values, BITS)
    assert len(bits.notes) == (low > high)


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"clock": "mclk", "channel": "dout"}, BITS),
        ({"clock": "clk", "channel": "tb.dout", "edge": "falling"}, BITS),
        ({"channel": "dut.dout"}, 1 - BITS),
        ({"channel": "level[1]"}, 1 - BITS),
        ({"channel": "volts", "start": "rst_n"}, BITS[9:]),
        ({"channel": "dout", "bit_rate": 1e6}, BITS),
    ],
)
def test_vcd(path, options, expected):
    values, bits = read(write_vcd(path, FLAT), **options)
    assert np.array_equal(values, expected)
    assert bits.rate == 1e6


@pytest.mark.usefixtures("_blocks")
def test_vcd_faults_are_named_with_their_time(path):
    with pytest.raises(InputError, match=r"at 0\.0020015 s \(#2001500\) 'tb.dout' is unknown"):
        read(write_vcd(path, [*FLAT[:2000], "x", *FLAT[2000:]]), channel="dout")
    with pytest.raises(InputError, match=r"a missing clock edge.* 0\.0019995 s .* 2 periods later"):
        read(write_vcd(path, FLAT, skip=2000), channel="dout")
    assert np.array_equal(read(path, channel="dout", window=(0.002001, np.inf))[0], BITS[2000:])
    assert np.array_equal(read(path, channel="dout", window=(0, 0.002))[0], BITS[:1999])
    with pytest.raises(InputError, match=r"no channel 'sclk'; --clock takes .*tb\.mclk"):
        read(path, clock="sclk")


def test_a_trace_of_our_pins_needs_no_options(path):
    names = {"c": "bit_clock", "r": "bit_real", "i": "bit_imag", "s": "bit_start"}
    header = '$comment lsdq:nominal {"order": 1, "chirp": 1e-09} $end $timescale 1 ns $end $scope module lsdq $end\n'
    header += "".join(f"$var wire 1 {code} {name} $end\n" for code, name in names.items())
    body = (f"#{k}00 0c {i}r {q}i {int(k == 12)}s\n#{k}50 1c\n" for k, (i, q) in enumerate(PAIRS, start=1))
    path.write_text(f"{header}$upscope $end $enddefinitions $end\n#0 zc zr zi zs\n{''.join(body)}#999999 zc zr\n")
    values, bits = read(path)
    assert np.array_equal(values, PAIRS[11:])
    assert (bits.rate, bits.nominal) == (1e7, Nominal(order=1, chirp=1e-9))


SAMPLES = logic_samples(BITS[:, 0], 24 / 3.072)
SIGROK = "; CSV generated by libsigrok 0.5.2\n; from a device\n; Channels (2/8): D1, D9\n; Samplerate: 24 MHz\n"
CHANGES = transitions(SAMPLES)
ANALYSERS = {
    "session": lambda path: write_session(path, SAMPLES),
    "sigrok": lambda path: write_rows(path, SIGROK + "logic,logic\n", SAMPLES),
    "sigrok, bare": lambda path: write_rows(path, SIGROK, SAMPLES),
    "sigrok, timed": lambda path: write_rows(
        path, SIGROK + "nanoseconds,logic,logic\n", np.c_[41 * np.arange(len(SAMPLES)), SAMPLES]
    ),
    "sigrok, changes": lambda path: write_rows(
        path, SIGROK + "Time,D1,D9\n", np.c_[CHANGES * 1000 // 24, SAMPLES[CHANGES]]
    ),
    "Saleae": lambda path: write_rows(
        path, "Time[s], D1, D9\n", [(f"{k / 24e6 - 1e-4:.15f}", *SAMPLES[k]) for k in CHANGES], ", "
    ),
}


@pytest.mark.parametrize("kind", ANALYSERS)
def test_logic_analysers_by_clock_and_by_rate(path, kind):
    values, bits = read(ANALYSERS[kind](path), clock="D1")
    assert np.array_equal(values, BITS)
    assert bits.rate == 3.072e6
    assert np.array_equal(read(path, channel="D9", bit_rate=3.07e6)[0], BITS)
    with pytest.raises(InputError, match="--clock"):
        read(path, channel="D9")
    with pytest.raises(InputError, match="does not fit"):
        read(path, channel="D9", bit_rate=2.8e6)


@pytest.mark.parametrize(("heading", "step"), [("Time(s)", 5e-7), ("Time", 500), ("nanoseconds", 500)])
def test_changes_that_come_evenly_are_not_taken_for_every_sample(path, heading, step):
    rows = [(f"{k * step:.9g}", *sample) for k, sample in enumerate(logic_samples(BITS[:, 0], 2))]
    assert read(write_rows(path, f"{SIGROK}{heading},D1,D9\n", rows), clock="D1")[1].rate == 1e6


def test_a_clock_that_glitches_or_changes_its_rate_is_refused(path):
    glitch = SAMPLES.copy()
    glitch[np.flatnonzero(np.diff(glitch[:, 0]) > 0)[500] + 2, 0] = 0
    with pytest.raises(InputError, match="an extra clock edge"):
        read(write_session(path, glitch), clock="D1")
    slowing = np.vstack([logic_samples(random_bits(n)[:, 0], period) for n, period in ((200_000, 4), (30_000, 5))])
    with pytest.raises(InputError, match="changes its rate"):
        read(write_session(path, slowing), clock="D1")


def test_spice_steps_unevenly_through_slow_edges(path):
    time = np.cumsum(np.random.default_rng(1).uniform(0.01, 0.1, 12_000))
    clock = 0.9 + 0.9 * np.clip(-4 * np.sin(2 * np.pi * time), -1, 1)
    knots = (np.arange(3000)[:, None] + [0.05, 0.95]).ravel()
    write_rows(path, "time V(ck) V(q)\n", np.c_[time / 1e6, clock, np.interp(time, knots, np.repeat(FLAT, 2))], " ")
    for options in ({"clock": "V(ck)"}, {"channel": "V(q)", "bit_rate": 1e6}):
        values, bits = read(path, **options)
        assert np.array_equal(values[:600], BITS[:600])
        assert bits.rate == pytest.approx(1e6, rel=1e-4)


def test_spice_crowds_its_steps_on_the_edges(path):
    edge = np.linspace(0, 0.01, 12)
    time = (np.arange(3000)[:, None] + np.r_[edge, 0.25, 0.5 + edge, 0.8]).ravel()
    clock = np.interp(time % 1, [0, 0.01, 0.5, 0.51], [1.8, 0, 0, 1.8])
    data = np.interp(time, (np.arange(3000)[:, None] + [0.01, 1]).ravel(), 1.8 * np.repeat(FLAT, 2))
    write_rows(path, "time\tV(clk)\tV(q)\n", np.c_[time / 1e6, clock, data], "\t")
    for options in ({}, {"clock": "clk", "channel": "q"}):
        values, bits = read(path, **options)
        assert np.array_equal(values, BITS)
        assert bits.rate == 1e6


def test_an_oscilloscope_may_show_the_clock_as_a_sine(path):
    time = (np.arange(30_000) + 0.5) / 10
    write_rows(path, "ck,d\n", np.c_[-np.sin(2 * np.pi * time), np.repeat(FLAT, 10)])
    assert np.array_equal(read(path, clock="ck")[0], BITS)


@pytest.mark.parametrize("radices", ["", "Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,BINARY\n"])
def test_vivado_ila(path, radices):
    heading = "Sample in Buffer,Sample in Window,TRIGGER,u/bus[7:0],u/valid,u/dout[0:0]\n" + radices
    samples = logic_samples(BITS[:, 0], 4)
    rows = [(k, k, int(k == 9), f"{0xA0 | bit << 2 | k % 4:02x}", edge, bit) for k, (edge, bit) in enumerate(samples)]
    for channel in ("dout", "bus[2]"):
        values, bits = read(write_rows(path, heading, rows), clock="valid", channel=channel, rate=1e8)
        assert np.array_equal(values, BITS)
        assert bits.rate == 25e6
    with pytest.raises(InputError, match="every value lasts 4 samples or more"):
        read(path, channel="dout", bit_rate=25e6)
    windows = [(k, k % 8192, 0, "00", 0, bit) for k, bit in enumerate(FLAT * 4)]
    with pytest.raises(InputError, match="uneven"):
        read(write_rows(path, heading, windows), bit_rate=1e6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("1\n" * 500, "always 1"),
        ("".join(f"{np.sin(k / 9):.4f}\n" for k in range(500)), "more than two values.*only 1-bit streams"),
        ("".join(f"{1.5 + 1.4 * np.sin(k / 3):.0f}\n" for k in range(500)), "only 1-bit streams"),
        ("$timescale 1 ns $end $var wire 1 ! a $end", "cut off"),
    ],
    ids=["empty", "constant", "a signal", "two-bit samples", "half a header"],
)
def test_what_is_not_bits_is_refused(path, text, words):
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        read(path)
