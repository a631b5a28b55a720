"""`lsdq build` and `lsdq flash` with stand-ins for the FPGA tools and the programmer."""

import json
import shlex
import sys
from pathlib import Path

import pytest

from lsdq_boards import build, tools
from lsdq_boards.errors import BoardError
from lsdq_boards.flow import Routed
from lsdq_model import ReceiverSettings
from lsdq_model.pcm import PcmClock
from tests.boards.command import lsdq


class FakeFlow:
    chip, clock_hz, fmax_hz, design, runs = "chip", 25e6, 30e6, "first", 0
    resources = {"logic": (1, 4)}  # noqa: RUF012

    def fingerprint(self):
        return self.design

    def synthesise(self, folder):
        self.runs += 1

    def route(self, folder):
        (folder / "top.tim").write_text("routed")
        return Routed(self.fmax_hz, 80e6, self.resources)

    def pack(self, folder):
        (folder / "packed").write_text(self.design)
        return folder / "packed"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OPENFPGALOADER", raising=False)


@pytest.fixture
def flow(monkeypatch):
    fake = FakeFlow()
    monkeypatch.setattr(build, "board_flow", lambda target: fake)
    return fake


@pytest.fixture
def programmer(tmp_path, monkeypatch):
    """An openFPGALoader that records its arguments and the file, and fails if told to. Returns the last record."""
    script = tmp_path / "bin" / "openFPGALoader"
    script.parent.mkdir()
    code = (
        "import json, os, sys; json.dump([*sys.argv[1:], open(sys.argv[-1]).read()], open('loaded.json', 'w'));"
        "os.path.exists('said') and print(open('said').read());"
        "sys.exit(os.path.exists('unplugged'))"
    )
    script.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, "-c", code])} "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(script.parent))
    return lambda: json.loads(Path("loaded.json").read_text())


def test_build_prints_resources_and_fmax(flow):
    result = lsdq("build", "--board", "ulx3s", "-o", "new/out")
    assert result.status == 0
    assert "1 of 4 (25 %)" in result.out
    assert "30.0 MHz, 20 % above the 25 MHz clock" in result.out
    report = json.loads(lsdq("build", "--board", "ulx3s", "--json").out)
    assert Path(report["bitstream"]).read_text() == "first"
    assert (report["fmax_hz"], report["resources"]) == (30e6, {"logic": {"used": 1, "available": 4}})


def test_the_receivers_options_are_built_in(monkeypatch):
    targets = []
    monkeypatch.setattr(build, "board_flow", lambda target: targets.append(target) or FakeFlow())
    options = "--folds given --strobe-delay 2 --threshold 0.5 --bit-rate 6144000 --output-rate 48000 --edge falling"
    result = lsdq("build", "--board", "ulx3s", "--receiver", *options.split())
    assert result.status == 0 and "takes 6,250,000 bits a second" in result.err and "48,828.125 words" in result.err
    settings = ReceiverSettings(folds="given", delay=2, threshold=0.5, decimation=128)
    assert targets[0].receiver == (settings, PcmClock(divider=4, falling_edge=1))


def test_too_little_margin_fails_and_leaves_no_bitstream(flow):
    flow.fmax_hz = 27.6e6
    assert lsdq("build", "--board", "ulx3s").status == 0
    flow.fmax_hz = 27.4e6
    result = lsdq("build", "--board", "ulx3s")
    assert result.status == 1
    assert "reaches 27.4 MHz" in result.err
    endings = sorted(path.name.partition(".")[2] for path in Path("build").iterdir())
    assert endings == ["bit.old", "json.old", "routing.log"]


def test_a_design_beyond_the_chips_rating_fails(flow):
    flow.resources = {"memories": (33, 32)}
    result = lsdq("build", "--board", "ulx3s")
    assert result.status == 1 and "is rated for 32" in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("build --board arty", "choose from icebreaker, tangnano9k, ulx3s"),
        ("build --board ulx3s --size 99F", "choose from 12F, 25F, 45F, 85F"),
        ("build --board icebreaker --size 85F", "no size '85F'"),
        ("build --board icebreaker --baud 115200", "1000000 or 3000000"),
        ("flash --board icebreaker --to sram", "flash only"),
        ("build --board ulx3s --threshold 0.5", "--threshold is for the receiver; add --receiver"),
        ("build --board ulx3s --receiver --features pins", "--features is for the converter"),
        ("build --board ulx3s --receiver --no-fold --folds given", "contradict"),
        ("build --board ulx3s --receiver --folds given --rails 2", "the strobes of one rail"),
        ("build --board ulx3s --receiver --output-rate 44100", "48000, 24000"),
        ("build --board icebreaker --receiver --bit-rate 3072000", "highest rate that it can hold is 750,000 Hz"),
        ("build --board ulx3s --receiver --carrier 1e5 --bit-rate 3072000", "can hold is 1,562,500 Hz"),
        ("flash --board ulx3s --offset 0x200000", "add --to flash"),
        ("flash --board ulx3s --to flash --offset 200000", "a multiple of 0x10000"),
        ("flash --board ulx3s --to flash --offset far", "such as 0x200000"),
    ],
)
def test_a_wrong_choice_is_explained(arguments, message):
    result = lsdq(*arguments.split())
    assert (result.status, message in result.err, list(Path().iterdir())) == (2, True, [])


@pytest.mark.parametrize(
    ("source", "message"),
    [("BOARD = 1", "must set BOARD"), ("BOARD = (", "SyntaxError"), ("import nowhere", "nowhere")],
)
def test_a_faulty_board_file_is_explained(source, message):
    Path("mine.py").write_text(source)
    result = lsdq("build", "--board", "mine.py")
    assert result.status == 2
    assert message in result.err


def test_a_pin_that_the_platform_lacks_is_explained():
    Path("mine.py").write_text(
        "from dataclasses import replace\nfrom lsdq_boards.definitions.ulx3s import BOARD\n"
        "BOARD = replace(BOARD, alive=('lamp', 0))"
    )
    result = lsdq("build", "--board", "mine.py")
    assert result.status == 2
    assert "lamp#0" in result.err


def test_missing_tools_get_the_hint(monkeypatch):
    monkeypatch.setattr(tools, "entry_points", lambda **selection: [])
    with pytest.raises(BoardError, match=r'a-tool is missing.*pip install "\.\[fpga\]"'):
        tools.tool_version("a-tool")


def test_missing_platforms_get_the_hint(monkeypatch):
    monkeypatch.delitem(sys.modules, "lsdq_boards.definitions.icebreaker", raising=False)
    monkeypatch.setitem(sys.modules, "amaranth_boards", None)
    monkeypatch.setitem(sys.modules, "amaranth_boards.icebreaker", None)
    result = lsdq("build", "--board", "icebreaker")
    assert result.status == 1
    assert 'pip install ".[fpga]"' in result.err


@pytest.mark.parametrize(
    ("arguments", "flags", "name"),
    [
        ("icebreaker", "--board ice40_generic --write-flash --verify", "icebreaker-3000000.bin"),
        ("ulx3s --size 85F", "--board ulx3s --write-sram", "ulx3s-85F-3000000.bit"),
        ("ulx3s --to flash", "--board ulx3s --write-flash --verify", "ulx3s-12F-3000000.bit"),
        (
            "ulx3s --to flash --offset 0x200000",
            "--board ulx3s --write-flash --verify --offset 2097152",
            "ulx3s-12F-3000000.bit",
        ),
        ("ulx3s --receiver", "--board ulx3s --write-sram", "ulx3s-12F-receiver-blind-3000000.bit"),
        ("tangnano9k --receiver --no-fold", "--board tangnano9k --write-sram", "tangnano9k-receiver-none-3000000.fs"),
        ("tangnano9k --baud 1000000", "--board tangnano9k --write-sram", "tangnano9k-1000000.fs"),
    ],
)
def test_a_dry_run_prints_the_command_that_flash_runs(arguments, flags, name, flow, programmer):
    folder = Path("it's; $here")
    expected = [*flags.split(), str(folder.absolute() / name)]
    dry = lsdq("flash", "--board", *arguments.split(), "-o", folder, "--dry-run")
    assert shlex.split(dry.out) == ["openFPGALoader", *expected]
    assert not folder.exists()
    assert lsdq("flash", "--board", *arguments.split(), "-o", folder).status == 0
    assert programmer() == [*expected, "first"]


def test_a_bootloader_is_warned_of_and_at_a_terminal_asked_about(flow, programmer, monkeypatch):
    command = ["flash", "--board", "ulx3s", "--to", "flash"]
    assert "--offset 0x200000 keeps it" in lsdq(*command, "--dry-run").err
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("typer.confirm", lambda *_, **__: False)
    assert lsdq(*command).status == 1 and not Path("loaded.json").exists()
    result = lsdq(*command, "--offset", 0)
    assert result.status == 0 and "bootloader" not in result.err


def test_flash_builds_only_what_is_missing_damaged_or_stale(flow, programmer):
    def builds_and_loaded():
        assert lsdq("flash", "--board", "tangnano9k").status == 0
        return flow.runs, programmer()[-1]

    assert builds_and_loaded() == (1, "first")
    assert builds_and_loaded() == (1, "first")
    Path("build/tangnano9k-3000000.fs").write_text("fir")
    assert builds_and_loaded() == (2, "first")
    flow.design = "second"
    assert builds_and_loaded() == (3, "second")


def test_a_design_that_fails_timing_is_not_loaded(flow, programmer):
    flow.fmax_hz = 20e6
    assert lsdq("flash", "--board", "ulx3s").status == 1
    assert not Path("loaded.json").exists()


def test_a_failing_programmer_fails_the_command(flow, programmer):
    Path("unplugged").touch()
    result = lsdq("flash", "--board", "ulx3s")
    assert (result.status, "Loaded" in result.out) == (1, False)
    assert "cable" in result.err


def test_a_programmer_that_only_says_it_failed_fails_the_command(flow, programmer):
    Path("said").write_text("Erase SRAM DONE\nCRC check : FAIL")
    result = lsdq("flash", "--board", "tangnano9k")
    assert (result.status, "Loaded" in result.out) == (1, False)
    assert "Erase SRAM DONE" in result.err and 'reported "CRC check : FAIL"' in result.err


def test_a_missing_programmer_is_reported_before_building(flow, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = lsdq("flash", "--board", "ulx3s")
    assert (result.status, flow.runs) == (1, 0)
    assert "apt install openfpgaloader" in result.err
