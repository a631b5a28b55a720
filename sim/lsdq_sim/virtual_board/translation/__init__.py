"""From Yosys's netlist of a design to C++ that steps it one clock edge at a time.

Yosys has a back end for this, CXXRTL, which evaluates and commits the whole design at every edge. But most of the link
sleeps for 39 cycles in 40, and most of the converter for 9 in 10, so code that skips what is not enabled runs several
times as fast, and that is the user's waiting time. Verilator, behind the same driver, ran at half the speed and took
three times as long to build. This translator takes one clock, values of up to 128 bits, and no division.
"""

from typing import Any

from lsdq_sim.virtual_board.translation.emitter import emit
from lsdq_sim.virtual_board.translation.netlist import Netlist

# Enables and resets are left as multiplexers, which still have the shape of the design's ifs and elses.
_OPTIMISE = "opt -purge -nodffe -nosdff"
YOSYS_SCRIPT = (
    f"hierarchy -auto-top; proc -norom; flatten; {_OPTIMISE}; wreduce; {_OPTIMISE}; memory_collect; write_json"
)


def to_cpp(design: dict[str, Any], *, clock: str) -> str:
    """``struct Design``, with ``set_<pin>(value)``, ``get_<pin>()`` and ``edge()``, for what `YOSYS_SCRIPT` wrote."""
    (module,) = design["modules"].values()
    return emit(Netlist(module, clock=clock))
