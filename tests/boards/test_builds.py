"""The real tools: every board's bitstream, and designs that nextpnr would pass but that are too slow."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring

from lsdq_boards import build
from lsdq_boards.errors import TimingError
from lsdq_boards.target import Target, board_names, choose_target
from lsdq_gateware.link.shell import Shell
from lsdq_model import ReceiverSettings
from lsdq_model.pcm import PcmClock
from tests.boards.command import lsdq

pytestmark = pytest.mark.fpga

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "tasks/boards.md").read_text("utf-8")
# What each family's configuration logic waits for.
PREAMBLES = {".bin": bytes.fromhex("7eaa997e"), ".bit": bytes.fromhex("ffffbdb3"), ".fs": b"1010010111000011"}


class Multipliers(wiring.Component):
    """A row of multipliers, behind the ports of `Shell`."""

    def __init__(self, count, *, registered):
        self._count, self._registered = count, registered
        super().__init__(Shell.__annotations__)

    def elaborate(self, platform):
        m = Module()
        value = operand = Signal(16, reset_less=True)
        m.d.sync += operand.eq(Cat(self.rx, operand))
        for _ in range(self._count):
            product = Signal(16, reset_less=True)
            m.d["sync" if self._registered else "comb"] += product.eq((value * operand)[8:])
            value = product
        m.d.sync += self.tx.eq(value.xor())
        return m


# benchmarks/bitstreams.py also builds the other receivers, which would take too long here.
@pytest.mark.parametrize("choice", [*board_names(), "ulx3s --receiver"])
def test_a_board_builds_with_margin_and_nothing_on_the_path(choice, tmp_path):
    board, *options = choice.split()
    command = [sys.executable, "-c", "from lsdq.cli.app import main; main()", "build", "--board", board, "--json"]
    folder = tmp_path / "my bitstreams é"
    done = subprocess.run(
        [*command, *options, "-o", folder], env={**os.environ, "PATH": ""}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    bitstream = Path(report["bitstream"])
    assert bitstream.parent == folder
    assert PREAMBLES[bitstream.suffix] in bitstream.read_bytes()[:2000]
    assert 1.1 * report["clock_hz"] <= report["fmax_hz"] <= report["nextpnr_fmax_hz"]
    target = choose_target(board)
    assert build.is_built(target.with_receiver(ReceiverSettings(), PcmClock(divider=8)) if options else target, folder)
    assert board != "ulx3s" or report["resources"]["memories"]["available"] == 32

    # Placement varies a little with any change, so the manual's row is held to the build only roughly.
    row = re.search(rf"^\| `{choice}` \|.*", (DOCS / "reference/benchmarks.md").read_text("utf-8"), re.MULTILINE)[0]
    stated = [int(used) for used in re.findall(r"(\d+) of \d+", row)] + [float(re.findall(r"([\d.]+) MHz", row)[1])]
    measured = [count["used"] for count in report["resources"].values()] + [report["fmax_hz"] / 1e6]
    assert stated == pytest.approx(measured, rel=0.25)


@pytest.mark.parametrize(("board", "count"), [("icebreaker", 7), ("tangnano9k", 3)])
def test_unregistered_multipliers_that_nextpnr_passes_are_refused(board, count, tmp_path, monkeypatch):
    target = choose_target(board)
    monkeypatch.setattr(Target, "design", lambda _: Multipliers(count, registered=False))
    with pytest.raises(TimingError, match="timing fails") as refusal:
        build.build(target, tmp_path)
    claimed = float(re.search(r"reports ([\d.]+) MHz", str(refusal.value))[1])
    assert claimed * 1e6 > 2 * target.platform().default_clk_frequency
    assert not target.bitstream(tmp_path).exists()
    path = target.bitstream(tmp_path).with_suffix(".critical-path.log").read_text()
    assert len(re.findall(r" ns  (?:ICESTORM_DSP|MULT18X18) ", path)) == 2 * count

    monkeypatch.setattr(Target, "design", lambda _: Multipliers(count, registered=True))
    build.build(target, tmp_path)
    assert target.bitstream(tmp_path).exists()


def test_where_nextpnr_times_everything_the_two_analyses_agree(tmp_path, monkeypatch):
    monkeypatch.setattr(Target, "design", lambda _: Multipliers(2, registered=False))
    target = choose_target("ulx3s", size="45F")
    report = build.build(target, tmp_path)
    path = target.bitstream(tmp_path).with_suffix(".critical-path.log").read_text()
    assert report.chip == "LFE5U-45F"
    assert float(re.search(r"at least ([\d.]+) ns", path)[1]) == pytest.approx(1e9 / report.nextpnr_fmax_hz, rel=0.01)


def test_the_manuals_new_board_builds(tmp_path, monkeypatch):
    monkeypatch.setattr(Target, "design", lambda _: Multipliers(1, registered=True))
    (source,) = re.findall(r"^```python\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)
    (tmp_path / "mine.py").write_text(source)
    result = lsdq("build", "--board", tmp_path / "mine.py", "--baud", 1_000_000, "-o", tmp_path, "--json")
    assert result.status == 0, result.err
    assert Path(json.loads(result.out)["bitstream"]).stat().st_size > 10_000
