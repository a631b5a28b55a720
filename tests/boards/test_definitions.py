"""The pins, standards and polarities that reach the tools, against each maker's own constraint file."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth import Module
from amaranth.build import Pins, Resource
from amaranth.lib import wiring

from lsdq_boards.errors import ChoiceError
from lsdq_boards.families import family_of
from lsdq_boards.pins import OnBoard
from lsdq_boards.target import board_names, choose_target
from lsdq_gateware.link.shell import Shell
from lsdq_model.features import Feature
from lsdq_model.pins import INPUTS, OUTPUTS

MANUAL = (Path(__file__).parents[2] / "docs/tasks/boards.md").read_text("utf-8")
PINS_PAGE = (Path(__file__).parents[2] / "docs/tasks/pins.md").read_text("utf-8")


def _header(pins, standard):
    return {name: (pin, standard) for name, pin in zip((*OUTPUTS, *INPUTS), pins.split(), strict=True)}


# Pin, I/O standard, and for an LED the level that lights it.
MAKERS = {
    "icebreaker": {
        "clock": ("35", "SB_LVCMOS"),
        "rx": ("6", "SB_LVTTL"),
        "tx": ("9", "SB_LVTTL"),
        "alive": ("37", "SB_LVCMOS", 0),
        "traffic": ("27", "SB_LVCMOS", 1),
        "overload": ("11", "SB_LVCMOS", 0),
        **_header("4 2 47 45 3 48 46 44", "SB_LVCMOS"),
    },
    "ulx3s": {
        "clock": ("G2", "LVCMOS33"),
        "rx": ("M1", "LVCMOS33"),
        "tx": ("L4", "LVCMOS33"),
        "alive": ("C1", "LVCMOS33", 1),
        "traffic": ("C2", "LVCMOS33", 1),
        "overload": ("B2", "LVCMOS33", 1),
        "wifi_gpio0 of 3.0": ("L2", "LVCMOS33"),
        "wifi_gpio0 of 3.1.6": ("F1", "LVCMOS33"),
        **_header("B11 A10 A9 B9 C11 A11 B10 C10", "LVCMOS33"),
    },
    "tangnano9k": {
        "clock": ("52", "LVCMOS33"),
        "rx": ("18", "LVCMOS33"),
        "tx": ("17", "LVCMOS33"),
        "alive": ("10", "LVCMOS18", 0),
        "traffic": ("11", "LVCMOS18", 0),
        "overload": ("13", "LVCMOS18", 0),
        **_header("25 26 27 28 29 30 33 34", "LVCMOS33"),
    },
}


class Idle(wiring.Component):
    def __init__(self):
        super().__init__(Shell.__annotations__)

    def elaborate(self, platform):
        return Module()


@pytest.mark.parametrize("name", board_names())
def test_the_design_uses_the_makers_pins_and_no_others(name):
    target = choose_target(name)
    platform = target.platform()
    family_of(platform).plan(platform, OnBoard(Idle(), target))

    lights = {role: getattr(target.board, role) for role in ("alive", "traffic", "overload")}
    roles = {f"{resource}_{number}": role for role, (resource, number) in lights.items()}
    roles |= {
        f"{platform.default_clk}_0": "clock",
        "uart_0__rx": "rx",
        "uart_0__tx": "tx",
        "wifi_gpio0_0": "wifi_gpio0 of 3.0",
        "wifi_gpio0_1": "wifi_gpio0 of 3.1.6",
    }
    roles |= {f"bit_outputs_0[{place}]": pin for place, pin in enumerate(OUTPUTS)}
    roles |= {f"bit_inputs_0__{pin}": pin for pin in INPUTS}
    used, pulls = {}, {}
    for port, pin, attributes in platform.iter_port_constraints_bits():
        role = roles[port.replace("__io", "")]
        used[role] = (pin, attributes.get("IO_STANDARD") or attributes["IO_TYPE"])
        pulls[role] = next((value for key, value in attributes.items() if key.startswith("PULL")), None)
        if role in lights:
            used[role] += (int(not platform.lookup(*lights[role]).ios[0].invert),)
    assert used == MAKERS[name]
    # Only an iCE40's pin floats unless it is told otherwise.
    up, floating = (1, None) if name == "icebreaker" else ("UP", "NONE")
    assert [pulls[pin] for pin in INPUTS] == [up, floating, floating, up]
    assert target.board.name == name
    pins = r"( \(\w+\))? \| ".join(pin for pin, *_ in list(MAKERS[name].values())[:6])
    assert re.search(pins, MANUAL), "the manual's table of pins"
    for pin in *OUTPUTS, *INPUTS:
        cells = re.search(rf"^\| `{pin}` \|.*", PINS_PAGE, re.MULTILINE)[0].split("|")[3:]
        assert re.findall(r"\w+", cells[list(MAKERS).index(name)])[-1] == MAKERS[name][pin][0]


def test_a_board_of_ones_own_may_give_its_inputs_as_four_plain_pins():
    target = choose_target("ulx3s")
    plain = Resource("bit_inputs", 0, Pins("C11 A11 B10 C10", dir="i"))
    target = replace(target, board=replace(target.board, resources=[*target.board.resources[:-1], plain]))
    platform = target.platform()
    family_of(platform).plan(platform, OnBoard(Idle(), target))
    assert {"C11", "A11", "B10", "C10"} <= {pin for _, pin, _ in platform.iter_port_constraints_bits()}


@pytest.mark.parametrize("size", ["12F", "25F", "45f", "85f"])
def test_the_size_picks_the_chip_and_names_the_file(size, tmp_path):
    target = choose_target("ulx3s", size=size, baud=1_000_000)
    assert target.platform().device == f"LFE5U-{size.upper()}"
    assert target.bitstream(tmp_path).name == f"ulx3s-{size.upper()}-1000000.bit"


def test_features_that_are_not_the_boards_own_name_the_file(tmp_path):
    target = choose_target("ulx3s", features="High-Orders, pins")
    assert target.features == Feature.PINS | Feature.HIGH_ORDERS
    assert target.bitstream(tmp_path).name == "ulx3s-12F-pins+high-orders-3000000.bit"
    with pytest.raises(ChoiceError, match="no feature 'wings'; choose from pins, faults, high-orders, none"):
        choose_target("ulx3s", features="pins,wings")
