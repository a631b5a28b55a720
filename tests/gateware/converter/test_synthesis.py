"""What the small datapath becomes on an iCE40."""

import json

import pytest
from amaranth.back import rtlil

from lsdq_boards.tools import run_tool
from lsdq_gateware.converter import Datapath


@pytest.mark.fpga
def test_every_multiplier_has_its_registers_inside_its_dsp_block(tmp_path):
    (tmp_path / "top.il").write_text(rtlil.convert(Datapath()))
    script = "read_rtlil top.il; synth_ice40 -dsp -top top -run :map_ram; write_json top.json"
    run_tool(["yosys", "-q", "-p", script], tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    assert not any(cell["type"] == "$mul" for cell in cells)
    blocks = [cell["parameters"] for cell in cells if cell["type"] == "SB_MAC16"]
    assert 0 < len(blocks) <= 8
    for block in blocks:
        # An output select of 1 is the registered output.
        assert [int(block[name], 2) for name in ("A_REG", "B_REG", "TOPOUTPUT_SELECT", "BOTOUTPUT_SELECT")] == [1] * 4
