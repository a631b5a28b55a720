"""What the small datapath becomes on an iCE40, with Yosys's own flow and nothing added."""

import json

import pytest
from amaranth.back import rtlil

from lsdq_boards.tools import run_tool
from lsdq_gateware.converter import Datapath


@pytest.mark.fpga
def test_multipliers_hold_their_registers_and_the_table_is_fully_defined(tmp_path):
    (tmp_path / "top.il").write_text(rtlil.convert(Datapath()))
    script = "read_rtlil top.il; synth_ice40 -dsp -top top -json top.json"
    run_tool(["yosys", "-q", "-p", script], tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()

    assert not any(cell["type"] == "$mul" for cell in cells)
    multipliers = [cell["parameters"] for cell in cells if cell["type"] == "SB_MAC16"]
    assert len(multipliers) == 8
    for block in multipliers:
        # An output select of 1 is the registered output.
        assert [int(block[name], 2) for name in ("A_REG", "B_REG", "TOPOUTPUT_SELECT", "BOTOUTPUT_SELECT")] == [1] * 4

    memories = [cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K"]
    assert len(memories) == 9
    assert {bit for block in memories for row in range(16) for bit in block[f"INIT_{row:X}"]} == {"0", "1"}
