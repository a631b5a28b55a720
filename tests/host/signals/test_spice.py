"""SPICE raw files as signals and as bits, and the names of their nodes."""

import numpy as np
import pytest

from lsdq import InputError, Signal, read_signal
from lsdq.bits import Bits
from lsdq.bits.recognition import read_either
from lsdq.signals import content
from tests.host.bits.files import random_bits, read, write_rows
from tests.host.signals.spice_files import LAYOUTS, write_raw

BITS = random_bits(300)
PERIODS = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 2700))
TIME = 1e-3 + PERIODS / 1e6
NODES = {
    "v(clk)": 1.8 * (PERIODS % 1 > 0.5),
    "v(q)": 2.0 * BITS[PERIODS.astype(int), 0] - 1,
    "v(in)": np.sin(2e4 * TIME),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_bits_and_the_signal(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(content, "BLOCK_BYTES", 10_007)
    path = write_raw(tmp_path / "a.raw", layout, TIME, NODES)
    for options in ({}, {"clock": "clk", "channel": "q"}, {"clock": "V(clk)", "channel": "v(q)"}):
        values, bits = read(path, **options)
        assert np.array_equal(values[:290], BITS[:290])
        assert bits.rate == pytest.approx(1e6, rel=1e-3)
    for channel in ("in", "v(in)", "V(IN)", 2):
        signal = read_signal(path, channel=channel, resample=1e6)
        assert signal.start_time == pytest.approx(TIME[0])
        assert signal.samples == pytest.approx(np.sin(2e4 * (TIME[0] + np.arange(len(signal.samples)) / 1e6)), abs=1e-6)


@pytest.mark.parametrize("layout", ["ngspice", "ngspice text", "LTspice", "LTspice fastaccess"])
def test_a_cut_off_file_is_refused(tmp_path, layout):
    path = write_raw(tmp_path / "a.raw", layout, TIME, NODES)
    path.write_bytes(path.read_bytes()[:30_000])
    with pytest.raises(InputError, match=r"cut off: it holds [\d,]+ of 2,700 points"):
        read(path)


def test_ltspices_doubles_are_known_by_the_files_size(tmp_path):
    path = write_raw(tmp_path / "a.raw", "LTspice double", TIME, NODES)
    path.write_bytes(path.read_bytes().replace("double".encode("utf-16-le"), b""))
    assert np.array_equal(read(path)[0][:290], BITS[:290])


def test_other_analyses_are_named(tmp_path):
    path = write_raw(tmp_path / "a.raw", "LTspice", TIME, NODES, flags="stepped")
    with pytest.raises(InputError, match=r"\.step"):
        read_signal(path)
    sweep = write_raw(path, "ngspice", TIME, NODES).read_bytes()
    path.write_bytes(sweep.replace(b"\ttime", b"\tv-sweep").replace(b"Transient Analysis", b"DC transfer"))
    with pytest.raises(InputError, match="no transient analysis, only DC transfer"):
        read_signal(path)


def test_the_clocked_bits_are_measured_unless_another_node_is_chosen(tmp_path):
    text = write_rows(tmp_path / "a.txt", f" time {'  '.join(NODES)}\n", np.c_[TIME, *NODES.values()], " ")
    for path in (text, write_raw(tmp_path / "a.raw", "ngspice", TIME, NODES)):
        assert [type(read_either(path, channel=name)) for name in (None, "q", "v(q)")] == [Bits] * 3
        assert type(read_either(path, channel="in", resample=1e6)) is Signal


def test_a_node_that_was_not_saved_is_not_taken_for_another(tmp_path):
    with pytest.raises(InputError, match=r"no channel 'v\(out\)'"):
        read_signal(write_rows(tmp_path / "a.txt", "time,v(in)\n", [(0, 1), (1, 2)]), channel="v(out)")
