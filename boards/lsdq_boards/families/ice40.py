"""Lattice iCE40. nextpnr takes every pin of a multiplier block for a register's, however the block is set up."""

from amaranth.build import Platform
from amaranth.build.run import BuildPlan

from lsdq_boards.families.family import MULTIPLIER_DELAY, Commands, Family
from lsdq_boards.timing.netlist import Cell

_LUT_INPUTS = {"I0", "I1", "I2", "I3"}
_LUT_DELAY = 1.3  # nanoseconds: an UltraPlus LUT's slowest input

_ACCUMULATOR_OUTPUT = 1
_NARROW_PRODUCT_OUTPUT = 2
_WIDE_PRODUCT_ADDEND = 2
_PRODUCT_REGISTERS = ("TOP_8x8_MULT_REG", "BOT_8x8_MULT_REG", "PIPELINE_16x16_MULT_REG1")


class Ice40(Family):
    suffix = ".bin"
    resources = {  # noqa: RUF012
        "logic": ("ICESTORM_LC",),
        "multipliers": ("ICESTORM_DSP",),
        "memories": ("ICESTORM_RAM",),
        "large RAMs": ("ICESTORM_SPRAM",),
    }
    techmap = "ice40_map.v"

    def synthesis_options(self, platform: Platform) -> dict[str, str]:
        multipliers = "-dsp" if platform.device.startswith(("iCE40UP", "iCE5")) else ""
        large_rams = "-lib +/ice40/spram.txt" if platform.device.startswith("iCE40UP") else ""
        # Yosys 0.71 lets the undefined bits of a partly used block RAM spread into its initial contents. So synthesis
        # stops half way, for those bits to be made zero.
        first_half = [
            f"synth_ice40 {multipliers} -top top -run :map_ram",
            # Amaranth gives every memory initial contents, which the large RAMs can't have.
            "setparam -set INIT 1'bx a:single_port",
            f"memory_libmap -lib +/ice40/brams.txt {large_rams}",
            "setundef -zero -params t:$__ICE40_RAM4K_",
        ]
        return {"script_after_read": "; ".join(first_half), "synth_opts": f"{multipliers} -run map_ram:"}

    def commands(self, platform: Platform, plan: BuildPlan) -> Commands:
        # On a nearly full chip the default placer takes several times as long, and leaves a third more wire to route.
        commands = super().commands(platform, plan)
        return commands._replace(route=[*commands.route, "--placer", "static"])

    def complete(self, cell: Cell) -> None:
        if cell.kind == "ICESTORM_DSP":
            self._time_multiplier(cell)
        elif cell.kind == "ICESTORM_LC" and "COUT" not in cell.outputs:
            cell.inputs.discard("CIN")  # at the end of a chain it leads nowhere
            if not cell.setting("DFF_ENABLE"):
                # An input that only the unused carry wants has no delay. Charging one errs on the safe side.
                cell.pass_through(cell.untimed_inputs() & _LUT_INPUTS, _LUT_DELAY)

    def _time_multiplier(self, cell: Cell) -> None:
        inputs = cell.inputs - {"CLK"}
        registered = {pin for pin in inputs if _meets_a_register(cell, pin)}
        accumulates = _ACCUMULATOR_OUTPUT in (cell.setting("TOPOUTPUT_SELECT"), cell.setting("BOTOUTPUT_SELECT"))
        cell.arcs, cell.setups = {}, {}
        cell.pass_through(inputs - registered, MULTIPLIER_DELAY)
        if accumulates or any(cell.setting(name) for name in cell.parameters if "_REG" in name):
            # Wherever the registers are, the whole block is charged on both sides of them.
            cell.pass_through(["CLK"], MULTIPLIER_DELAY)
            cell.setups = {(pin, "CLK"): MULTIPLIER_DELAY for pin in inputs}


def _output_choices(cell: Cell) -> set[int]:
    """What drives the halves of the output that are in use."""
    halves = {"BOT" if pin.startswith("O_") and int(pin[2:]) < 16 else "TOP" for pin in cell.outputs}
    return {cell.setting(f"{half}OUTPUT_SELECT") for half in halves}


def _meets_a_register(cell: Cell, pin: str) -> bool:
    """Whether every way from `pin` to an output has a register on it. In doubt, no."""
    port = pin.partition("_")[0]
    outputs = _output_choices(cell)
    if "HOLD" in port or "RST" in port or outputs == {_ACCUMULATOR_OUTPUT} or cell.setting(f"{port}_REG"):
        return True
    product_registered = cell.setting("PIPELINE_16x16_MULT_REG2") or all(map(cell.setting, _PRODUCT_REGISTERS))
    adds_product = all(cell.setting(f"{half}ADDSUB_LOWERINPUT") == _WIDE_PRODUCT_ADDEND for half in ("TOP", "BOT"))
    return port in ("A", "B") and bool(product_registered) and adds_product and _NARROW_PRODUCT_OUTPUT not in outputs
