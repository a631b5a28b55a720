"""Choosing channels, and paths that can't be read."""

import errno
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

from lsdq.errors import InputError
from lsdq.signals import Signal, memory, read_signal
from lsdq.signals.stated import Setting, stated_timing


def table(folder, *names):
    """A file in which every sample of a channel is that channel's position."""
    path = folder / "a.csv"
    values = ",".join(f"{position}.0" for position in range(len(names)))
    path.write_text(f"time (s),{','.join(names)}\n0,{values}\n0.5,{values}\n")
    return path


@pytest.mark.parametrize(
    ("names", "options", "value"),
    [
        (("a", "b", "c"), {}, 0),
        (("a", "b", "c"), {"channel": "B"}, 1),
        (("a", "b", "c"), {"channel": "2"}, 2),
        (("a", "A"), {"channel": "A"}, 1),
        (("Höhe (m)", "Tiefe (m)"), {"channel": "tiefe"}, 1),
        (("1", "2"), {"channel": "1"}, 0),
        (("1", "2"), {"channel": "CH2"}, 1),
        (("CH1", "CH2", "CH3"), {"channel": "2"}, 1),
        (("CH1", "CH2", "CH3"), {"channel": "0"}, 0),
        (("CH1", "CH2", "CH3"), {"channel": 2}, 2),
        (("Volt", "Volt"), {"channel": "1"}, 1),
        (("a", "b", "c"), {"iq": True}, 1j),
        (("a", "b", "c"), {"iq": True, "channel": "b"}, 1 + 2j),
        (("a", "b", "c"), {"iq": True, "channel": "c,0"}, 2),
        (("real", "imag"), {}, 1j),
        (("real", "imag"), {"channel": "imag"}, 1),
    ],
)
def test_choice_of_channel(tmp_path, names, options, value):
    assert read_signal(table(tmp_path, *names), **options).samples.tolist() == [value, value]


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (("a", "b"), {"channel": "c"}, r"no channel 'c'; --channel takes 0 \('a'\), 1 \('b'\)"),
        (("a", "b"), {"channel": 2}, "no channel 2"),
        (("a", "b"), {"channel": -1}, "no channel -1"),
        (("CH1", "CH2"), {"channel": "-1"}, "no channel '-1'"),
        (("1", "2"), {"channel": "-1"}, "no channel '-1'"),
        (("CH2", "CH3"), {"channel": "1"}, "takes 'CH2', 'CH3'"),
        (("v", "v"), {"channel": "v"}, "several channels"),
        (("a", "b"), {"channel": "a,b"}, "add --iq"),
        (("a", "b"), {"channel": "a,a", "iq": True}, "two different channels"),
        (("a",), {"iq": True}, "--iq needs two channels"),
        (("a",), {"rate": 0}, "--rate must be"),
        (("a",), {"rate": float("nan")}, "--rate must be"),
    ],
)
def test_impossible_choices(tmp_path, names, options, message):
    with pytest.raises(InputError, match=message):
        read_signal(table(tmp_path, *names), **options)


def test_the_notes_say_which_channel_was_used_only_if_there_was_a_choice(tmp_path):
    assert read_signal(table(tmp_path, "a")).notes == ()
    (note,) = read_signal(table(tmp_path, "CH1", "CH2", "CH4")).notes
    assert note == "Used channel 'CH1'; the channels are 'CH1', 'CH2', 'CH4'. Choose with --channel."


def test_a_ramp_taken_for_an_axis_can_still_be_chosen_by_name(tmp_path):
    (tmp_path / "a.csv").write_text("ramp,wave\n0,1\n0.1,-1\n0.2,1\n0.3,-1\n")
    assert read_signal(tmp_path / "a.csv", rate=1, channel="ramp").samples.tolist() == [0, 0.1, 0.2, 0.3]


def test_paths_that_are_no_signal(tmp_path):
    (tmp_path / "a.bin").write_bytes(bytes(range(256)))
    (tmp_path / "a.xlsx").write_bytes(b"PK\x03\x04")
    (tmp_path / "empty.wav").touch()
    (tmp_path / "a.raw").write_text("Title: rc\nPlotname: Transient Analysis\nNo. Variables: 2\n", "utf-16-le")
    faults = {
        "a.raw": "SPICE header is cut off",
        "": "a directory",
        "b.csv": "no such file",
        "a.bin": "unknown type",
        "a.xlsx": "as CSV",
    }
    for name, message in {**faults, "empty.wav": "is empty"}.items():
        with pytest.raises(InputError, match=message):
            read_signal(tmp_path / name)


def test_a_message_is_one_line_whatever_the_name(tmp_path):
    with pytest.raises(InputError, match=r"a\\x1b\[2J\\nb\.csv: no such file"):
        read_signal(tmp_path / "a\x1b[2J\nb.csv")


def test_no_permission(tmp_path, monkeypatch):
    def refuse(path, *_):  # file modes do not stop root, who may be running the tests
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    path = table(tmp_path, "a")
    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(InputError, match=r"a\.csv: no permission to read it"):
        read_signal(path)


def test_an_input_too_large_for_memory_is_refused_with_the_limit(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.zeros(1_000_000, np.int8))
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e7)
    with pytest.raises(InputError, match=r"0\.016 GB of memory, and the limit is 0\.01 GB"):
        read_signal(tmp_path / "a.npy", rate=1)


@pytest.mark.parametrize(
    ("samples", "rate"), [([], 1), ([[1, 2]], 1), (["a"], 1), ([1, np.nan], 1), ([1], 0), ([1], np.inf), ([1], None)]
)
def test_a_signal_checks_what_it_is_given(samples, rate):
    with pytest.raises(InputError):
        Signal(samples, rate)


def test_the_manual_lists_names_that_are_understood():
    manual = (Path(__file__).parents[3] / "docs/tasks/files.md").read_text(encoding="utf-8")
    meanings = {
        "the rate": (4, None),
        "the time between samples": (0.25, None),
        "the time of the first sample": (None, 4),
    }
    for meaning, expected in meanings.items():
        (row,) = re.findall(rf"^\| (`.*`) \| {meaning} \|$", manual, re.MULTILINE)
        stated = [stated_timing([Setting(name, 4)]) for name in re.findall(r"`(\w+)`", row)]
        assert {(one.rate, one.start_time) for one in stated} == {expected}


def test_a_zip_that_only_stores_a_table_is_not_read_as_text(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "0.5\n-0.25\n" * 2000)
    with pytest.raises(InputError, match="zip archive; unpack it"):
        read_signal(tmp_path / "a.zip", rate=1)
