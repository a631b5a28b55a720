"""The iCEBreaker's design as Yosys hands it to the placer, ready for a bench. Needs the fpga extra."""

import re
import tempfile
from importlib.resources import files
from pathlib import Path

from lsdq_boards.build import board_flow
from lsdq_boards.target import Target
from lsdq_boards.tools import run_tool
from lsdq_sim.verilation import Verilog

# Only the pins are offered to the bench, so that Verilator is free to optimise the rest.
# Those for bits are looped back.
_PINS = """
module icebreaker (input clk, input rx, output tx, output green_n, output red_n, output snap_off_green);
    wire clock_pad = clk, rx_pad = rx;
    wire [3:0] jumpers;
    top netlist (
        .clk12_0__io(clock_pad), .uart_0__rx__io(rx_pad), .uart_0__tx__io(tx),
        .led_g_0__io(green_n), .led_r_0__io(red_n), .led_g_1__io(snap_off_green),
        .bit_outputs_0__io(jumpers),
        .bit_inputs_0__clock_in__io(jumpers[0]), .bit_inputs_0__real_in__io(jumpers[1]),
        .bit_inputs_0__imag_in__io(jumpers[2]), .bit_inputs_0__start_in__io(jumpers[3])
    );
endmodule
"""


def synthesised_icebreaker(target: Target) -> Verilog:
    """LUTs, carries, flip-flops, multipliers, RAMs and I/O cells, with Yosys's simulation model of each."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        netlist = board_flow(target).synthesise(folder)
        script = f"read_json {netlist.name}; opt_clean -purge; splitnets; write_verilog -noattr netlist.v"
        run_tool(["yosys", "-q", "-p", script], folder)
        cells = files("yowasp_yosys").joinpath("share/ice40/cells_sim.v").read_text()
        # Verilator can't test an input for floating, and the netlist leaves none so.
        cells = re.sub(r"\w+ === 1'bz", "1'b0", cells)
        return Verilog(
            sources=[cells, (folder / "netlist.v").read_text(encoding="utf-8"), _PINS],
            top="icebreaker",
            arguments=["-DNO_ICE40_DEFAULT_ASSIGNMENTS"],
        )
