"""Radiona ULX3S: ECP5 in four sizes, 25 MHz, FT231X."""

from amaranth.build import Attrs, Pins, Resource
from amaranth_boards.ulx3s import ULX3S_12F_Platform, ULX3S_25F_Platform, ULX3S_45F_Platform, ULX3S_85F_Platform

from lsdq_boards.board import Board, bit_inputs

BOARD = Board(
    name="ulx3s",
    platforms={
        "12F": ULX3S_12F_Platform,
        "25F": ULX3S_25F_Platform,
        "45F": ULX3S_45F_Platform,
        "85F": ULX3S_85F_Platform,
    },
    loader="ulx3s",
    after_bootloader=0x200000,
    overload=("led", 0),
    traffic=("led", 1),
    alive=("led", 2),
    # Left low, the ESP32's GPIO0 lets it restart the FPGA. That is L2 up to board 3.0.x, and F1 on 3.1.6 and 3.1.7.
    # The other of the two is the ESP32's enable or its GPIO22, which the maker pulls up, so one bitstream serves both.
    held_high=[("wifi_gpio0", 0), ("wifi_gpio0", 1)],
    resources=[
        Resource("wifi_gpio0", 0, Pins("L2", dir="o"), Attrs(IO_TYPE="LVCMOS33", DRIVE="4")),
        Resource("wifi_gpio0", 1, Pins("F1", dir="o"), Attrs(IO_TYPE="LVCMOS33", DRIVE="4")),
        # J1: GP0 to GP3, and GN0 to GN3 beside them. The ESP32 and the ADC share none of these.
        Resource("bit_outputs", 0, Pins("B11 A10 A9 B9", dir="o"), Attrs(IO_TYPE="LVCMOS33", PULLMODE="DOWN")),
        bit_inputs(
            "C11 A11 B10 C10",
            pulled_up=Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP"),
            floating=Attrs(IO_TYPE="LVCMOS33", PULLMODE="NONE"),
        ),
    ],
    states_per_clock=4,
    input_depth=8192,
    output_depth=12288,  # with the input buffer and the chirp's table, the 32 RAM blocks of a 12F
)
