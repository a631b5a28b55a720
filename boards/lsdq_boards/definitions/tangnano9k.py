"""Sipeed Tang Nano 9K: Gowin GW1NR-9C, 27 MHz, BL702."""

from amaranth.build import Attrs, Pins, Resource
from amaranth_boards.resources import LEDResources
from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from lsdq_boards.board import Board, bit_inputs

BOARD = Board(
    name="tangnano9k",
    platforms={"9C": TangNano9kPlatform},
    loader="tangnano9k",
    alive=("light", 0),
    traffic=("light", 1),
    overload=("light", 2),
    resources=[
        # The LEDs are in bank 3, which runs at 1.8 V. The platform declares them as 3.3 V.
        *LEDResources("light", pins="10 11 13", invert=True, attrs=Attrs(IO_TYPE="LVCMOS18")),
        # Eight neighbours on the header, all in bank 2, which runs at 3.3 V. 33 and 34 also go to the LCD's socket.
        Resource("bit_outputs", 0, Pins("25 26 27 28", dir="o"), Attrs(IO_TYPE="LVCMOS33", PULL_MODE="DOWN")),
        bit_inputs(
            "29 30 33 34",
            pulled_up=Attrs(IO_TYPE="LVCMOS33", PULL_MODE="UP"),
            floating=Attrs(IO_TYPE="LVCMOS33", PULL_MODE="NONE"),
        ),
    ],
    input_depth=4096,
    output_depth=16384,
    link_fits_blind=False,  # together they fill 94 % of the logic, which is more than nextpnr places in good time
)
