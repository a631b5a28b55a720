"""Radiona ULX3S: ECP5 in four sizes, 25 MHz, FT231X."""

from amaranth.build import Attrs, Pins, Resource
from amaranth_boards.ulx3s import ULX3S_12F_Platform, ULX3S_25F_Platform, ULX3S_45F_Platform, ULX3S_85F_Platform

from lsdq_boards import Board

BOARD = Board(
    name="ulx3s",
    platforms={
        "12F": ULX3S_12F_Platform,
        "25F": ULX3S_25F_Platform,
        "45F": ULX3S_45F_Platform,
        "85F": ULX3S_85F_Platform,
    },
    loader="ulx3s",
    overload=("led", 0),
    traffic=("led", 1),
    alive=("led", 2),
    # Left low, this pin lets the board's ESP32 restart the FPGA.
    held_high=[("wifi_gpio0", 0)],
    resources=[Resource("wifi_gpio0", 0, Pins("L2", dir="o"), Attrs(IO_TYPE="LVCMOS33", DRIVE="4"))],
)
