"""What simulators, analysers and real modulators do beyond the plain formats."""

import gzip
import struct

import numpy as np
import pytest

from lsdq import InputError, read_signal
from lsdq.bits import trace
from lsdq.bits.formats import sigrok, vcd
from lsdq.signals import content
from lsdq_model import ideal
from tests.host.bits.files import logic_samples, random_bits, read, transitions, write_rows, write_session

BITS = random_bits(1000)
FLAT = BITS[:, 0].tolist()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bits"


def dump(header, samples, codes="cd"):
    """Each change at the number of its sample."""
    rows = ((k, zip(samples[k], codes, strict=True)) for k in transitions(samples))
    return header + "".join(f"#{k}\n" + "".join(f"{value}{code}\n" for value, code in row) for k, row in rows)


def test_a_tick_of_an_ilas_vcd_is_a_sample(path):
    header = "$timescale 1ps $end $scope module dut $end $var reg 1 d top/data $end $var reg 1 c top/clk $end\n"
    header += "$var reg 1 # _TRIGGER $end $var reg 1 $ _WINDOW $end $upscope $end $enddefinitions $end\n"
    path.write_text(dump(header, logic_samples(BITS[:, 0], 8)))
    values, bits = read(path, clock="clk", rate=24e6)
    assert np.array_equal(values, BITS)
    assert (bits.rate, read(path)[1].rate) == (3e6, None)
    path.write_text(dump(header, BITS, "d"))
    assert np.array_equal(read(path, bit_rate=3e6)[0], BITS)


def test_migens_header_has_no_end_and_verilog_escapes_names(path):
    header = "$var wire 1 c sys_clk $end\n$var wire 1 d \\loop.q[0]  $end\n$dumpvars\n$end\n"
    path.write_text(dump(header, logic_samples(BITS[:, 0], 10)))
    for channel in ("loop.q[0]", "\\loop.q[0]", None):
        assert np.array_equal(read(path, clock="sys_clk", channel=channel)[0], BITS)


def test_a_wide_signed_bus_is_not_bits(path):
    header = "$var reg 1 c clk $end $var reg 1 d q $end $var integer 32 s sum $end $enddefinitions $end\n"
    sums = np.random.default_rng(1).integers(-999, 999, len(FLAT)) % 2**32
    path.write_text(header + "".join(f"#{k}0 0c {FLAT[k]}d b{sums[k]:b} s\n#{k}5 1c\n" for k in range(len(FLAT))))
    assert np.array_equal(read(path)[0], BITS)
    with pytest.raises(InputError, match="only 1-bit streams"):
        read(path, channel="sum")


@pytest.mark.parametrize("idle", ["z", "1"])
def test_the_wrong_edge_of_a_microphone_names_the_other(path, idle):
    header = "$var reg 1 c clk $end $var reg 1 d q $end $enddefinitions $end\n"
    path.write_text(
        header + "".join(f"#{k}0 1c\n#{k}1 {bit}d\n#{k}5 0c\n#{k}6 {idle}d\n" for k, bit in enumerate(FLAT))
    )
    with pytest.raises(InputError, match="give --edge falling"):
        read(path)
    assert np.array_equal(read(path, edge="falling")[0], BITS)


def test_iso_stamps_keep_their_nanoseconds(path):
    samples = logic_samples(BITS[:, 0], 500 / 3.072)
    stamps = np.datetime64("2024-03-05T23:59:59.9999") + np.arange(len(samples)) * np.timedelta64(2, "ns")
    write_rows(path, "Time [s],clk,q\n", [(f"{stamps[k]}+00:00", *samples[k]) for k in transitions(samples)])
    values, bits = read(path)
    assert np.array_equal(values, BITS)
    assert bits.rate == 3.072e6


@pytest.mark.parametrize("version", [0, 1])
def test_saleaes_binary_export(path, version):
    changes = (np.flatnonzero(np.diff(FLAT)) + 1) / 1e6 - 1e-4
    level = struct.pack("<QId", 1, FLAT[0], 1e8) if version else struct.pack("<I", FLAT[0])
    header = b"<SALEAE>" + struct.pack("<ii", version, 0) + level + struct.pack("<ddQ", -1e-4, 9e-4, len(changes))
    path.write_bytes(header + changes.tobytes())
    assert np.array_equal(read(path, bit_rate=1e6)[0], BITS)
    path.write_bytes(header + changes.tobytes()[:-9])
    with pytest.raises(InputError, match="cut off"):
        read(path, bit_rate=1e6)


@pytest.mark.parametrize("lead", [0, 1])
def test_manchester_code(path, monkeypatch, lead):
    monkeypatch.setattr(content, "BLOCK_BYTES", 10_007)
    halves = np.column_stack([1 - BITS, BITS]).ravel()[lead:]
    write_rows(path, "# fs = 100 MHz\n", np.repeat(halves, 5)[:, None])
    assert np.array_equal(read(path, bit_rate=1e7)[0], BITS[lead:])
    with pytest.raises(InputError, match="Manchester"):
        read(path, bit_rate=2e7)


def test_a_quiet_loop_is_not_taken_for_manchester_code(path):
    quiet = (ideal.modulate(1e-3 * np.sin(0.03 * np.arange(3000))).bits > 0).astype(int)
    header = "$timescale 100 ns $end $var reg 1 c clk $end $var reg 1 d q $end $enddefinitions $end\n"
    path.write_text(dump(header, logic_samples(quiet, 10)))
    assert np.array_equal(read(path, bit_rate=1e6)[0][:, 0], quiet)
    assert read(write_rows(path, "", quiet[:, None]))[1].notes == []


def test_instruments_tables_are_read_as_for_signals(path):
    write_rows(path, "X,CH1,Start,Increment\nSequence,Volt,0,1e-6\n", [(k, 3.3 * bit) for k, bit in enumerate(FLAT)])
    values, bits = read(path)
    assert np.array_equal(values, BITS)
    assert bits.rate == read_signal(path).rate == 1e6


def test_an_ila_bus_with_no_radix_row_means_the_same_to_both_readers(path):
    rows = [(k, k, 0, f"{0b101 if bit else 0b011:03b}") for k, bit in enumerate(FLAT)]
    write_rows(path, "Sample in Buffer,Sample in Window,TRIGGER,bus[2:0]\n", rows)
    assert np.array_equal(read(path, channel="bus[2]")[0], BITS)
    assert np.array_equal(read_signal(path, rate=1, signed=False).samples // 4, FLAT)


def test_oversize_files_are_refused_with_the_limit(path, monkeypatch):
    monkeypatch.setattr(trace, "MOST_IDLE_SAMPLES", 1_000_000)
    monkeypatch.setattr(sigrok, "_MOST_IDLE_SAMPLES", 1_000_000)
    path.write_text("0\n" * 2_000_000 + "".join(f"{bit}\n" for bit in FLAT))
    assert np.array_equal(read(path)[0][2_000_000:], BITS)  # it is not compressed
    monkeypatch.setattr(vcd, "_MOST_SIGNALS", 10)
    with pytest.raises(InputError, match="no changing bits in its first 1 million samples"):
        read(write_session(path, np.zeros((2_000_000, 2), int)), channel="D9")
    for text, words in (
        (b"0\n" * 2_000_000, "no changing bits"),
        (b"z" * 34_000_000, "longer than the limit of 32 MB"),
        (b"word " * 1_000_000, "line of 5 MB that is not a row of numbers"),
        (b"$var wire 1 ! a $end\n" * 11, "limit of 10 signals"),
    ):
        path.write_bytes(gzip.compress(text, 1))
        with pytest.raises(InputError, match=words):
            read(path)


def test_a_first_row_with_no_readable_time_is_not_lost_unseen(path):
    rows = [(f"{k}e-6", bit) for k, bit in enumerate(FLAT)]
    values, bits = read(write_rows(path, "time,q\n", [("x", 1), *rows]))
    assert np.array_equal(values, BITS)
    assert bits.notes == ["Left out the rows whose time is no number, first at line 2."]
    with pytest.raises(InputError, match="line 2: the value of 'time' is 'oops'"):
        read(write_rows(path, "time,q\n", [("oops", 1), *rows]))


def test_only_a_lone_line_may_be_longer_than_the_limit(path, monkeypatch):
    monkeypatch.setattr(content, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr(content, "LONGEST_LINE", 100_000)
    rails = random_bits(100_000, rails=2)
    assert np.array_equal(read(write_rows(path, "", rails.T[:1]))[0], rails[:, :1])
    with pytest.raises(InputError, match="longer than the limit"):
        read(write_rows(path, "", rails.T), iq=True)
