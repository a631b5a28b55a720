"""The timing analysis, on netlists small enough to add up by hand."""

import pytest

from lsdq_boards.errors import TimingError
from lsdq_boards.families.ecp5 import Ecp5
from lsdq_boards.families.family import MULTIPLIER_DELAY
from lsdq_boards.families.gowin import Gowin
from lsdq_boards.families.ice40 import Ice40
from lsdq_boards.timing.analysis import critical_path
from lsdq_boards.timing.netlist import Cell, Pin, read_netlist

# A register, a block and a register. The clock reaches the last 0.25 ns after the first.
SDF = r"""
(CELL (CELLTYPE "top")
  (INSTANCE )
  (INTERCONNECT pad/O \$first\[0\]/CLK (0:0:500) (0:0:500))
  (INTERCONNECT pad/O last/CLK (0:0:750) (0:0:750))
  (INTERCONNECT \$first\[0\]/Q block/A_0 (1:2:1000) (1:2:900))
  (INTERCONNECT block/O_0 last/D (1:2:1900) (1:2:2000))
  (INSTANCE \$first\[0\])
  (IOPATH CLK Q (1:2:400) (1:2:400))
  (INSTANCE last)
  (SETUPHOLD (posedge D) (posedge CLK) (1:2:100) (0:0:0))
  (INSTANCE block)
"""
BEFORE, AFTER = 0.4 + 1.0, 2.0 + 0.1 - 0.25
# What nextpnr says of an iCE40 multiplier, whether or not it has registers.
AS_IF_REGISTERED = "(IOPATH CLK O_0 (1:1:100) (1:1:100))\n(SETUPHOLD (posedge A_0) (posedge CLK) (1:1:100) (0:0:0))\n"
CLOCKED = AS_IF_REGISTERED + "(INTERCONNECT pad/O block/CLK (0:0:500) (0:0:500))\n"


def period(family, kind, more="", **parameters):
    cells = {name: {"type": "DFF", "parameters": {}} for name in ("pad", "$first[0]", "last", "$PACKER_GND")}
    netlist = read_netlist(SDF + more, {**cells, "block": {"type": kind, "parameters": parameters}})
    for cell in netlist.cells.values():
        family.complete(cell)
    path = critical_path(netlist)
    assert path.steps[0] == (Pin("pad", "O"), 0)
    return path.period


def test_a_path_takes_the_slowest_corner_and_edge_and_counts_skew():
    assert period(Ecp5(), "MULT18X18D", "(IOPATH A_0 O_0 (1:2:3900) (1:2:3000))") == pytest.approx(BEFORE + 3.9 + AFTER)


@pytest.mark.parametrize("family", [Ice40(), Ecp5(), Gowin()])
def test_a_block_with_no_known_delay_is_refused(family):
    with pytest.raises(TimingError, match="input A_0 of MULTALU36X18 block"):
        period(family, "MULTALU36X18")


def test_a_block_with_a_dead_clock_does_not_pass_for_a_register():
    grounded = AS_IF_REGISTERED + r"(INTERCONNECT \$PACKER_GND/O block/CLK (0:0:1) (0:0:1))"
    with pytest.raises(TimingError, match="input A_0 of OTHER block"):
        period(Ice40(), "OTHER", grounded)


def test_an_unregistered_multiplier_is_timed_through():
    through = pytest.approx(BEFORE + MULTIPLIER_DELAY + AFTER)
    assert period(Ice40(), "ICESTORM_DSP", AS_IF_REGISTERED) == through
    assert period(Gowin(), "MULT18X18") == through


@pytest.mark.parametrize(
    ("parameters", "cut"),
    [
        ({"A_REG": "1"}, True),
        ({"BOTOUTPUT_SELECT": "01"}, True),
        ({"PIPELINE_16x16_MULT_REG2": "1", "TOPADDSUB_LOWERINPUT": "10", "BOTADDSUB_LOWERINPUT": "10"}, True),
        ({"PIPELINE_16x16_MULT_REG2": "1"}, False),  # the adder takes its input from before the multiplier
        ({"B_REG": "1"}, False),
        ({"TOPOUTPUT_SELECT": "01", "BOTOUTPUT_SELECT": "11"}, False),
        ({"TOP_8x8_MULT_REG": "1", "TOPADDSUB_LOWERINPUT": "10", "BOTADDSUB_LOWERINPUT": "10"}, False),
    ],
)
def test_only_a_register_on_the_path_cuts_an_ice40_multiplier(parameters, cut):
    expected = MULTIPLIER_DELAY + (max(BEFORE, AFTER) if cut else BEFORE + AFTER)
    assert period(Ice40(), "ICESTORM_DSP", CLOCKED, **parameters) == pytest.approx(expected)


def test_a_loop_through_a_multiplier_is_refused():
    with pytest.raises(TimingError, match="no register in it runs through block"):
        period(Ice40(), "ICESTORM_DSP", "(INTERCONNECT block/O_0 block/B_0 (0:0:1) (0:0:1))")


def test_a_second_clock_is_refused():
    with pytest.raises(TimingError, match="has 2"):
        period(Ice40(), "ICESTORM_DSP", "(INTERCONNECT pad/OTHER block/CLK (0:0:1) (0:0:1))", A_REG="1")


def test_the_second_address_of_a_gowin_memory_gets_a_setup_time():
    memory = Cell("DP", inputs={"CLKB", "ADB3"}, outputs={"DOB0"}, arcs={("CLKB", "DOB0"): 3.5})
    assert memory.untimed_inputs() == {"ADB3"}
    Gowin().complete(memory)
    assert memory.setups["ADB3", "CLKB"] > 0


def test_a_gowin_carry_from_logic_ignores_its_neighbour():
    head = {"type": "ALU", "parameters": {"CIN_NETTYPE": "LOGIC", "RAW_ALU_LUT": f"{0x505A:032b}"}}
    adder = {"type": "ALU", "parameters": {"RAW_ALU_LUT": f"{0x505A:032b}"}}
    Gowin().mend({"head": head, "adder": adder})
    assert [int(cell["parameters"]["RAW_ALU_LUT"], 2) for cell in (head, adder)] == [0x000A, 0x505A]
