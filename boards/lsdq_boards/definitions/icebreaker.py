"""1BitSquared iCEBreaker: iCE40 UP5K, 12 MHz, FT2232H."""

from amaranth.build import Attrs, Pins, Resource
from amaranth_boards.icebreaker import ICEBreakerPlatform

from lsdq_boards.board import Board, bit_inputs

BOARD = Board(
    name="icebreaker",
    platforms={"UP5K": ICEBreakerPlatform},
    loader="ice40_generic",
    has_sram=False,
    alive=("led_g", 0),
    overload=("led_r", 0),
    # The main board has two LEDs. This is LED2 of the snap-off section, on pin 1 of PMOD 2.
    traffic=("led_g", 1),
    resources=[
        *ICEBreakerPlatform.break_off_pmod,
        # PMOD 1A: its pins 1 to 4, and 7 to 10 below them. An iCE40 has no pull-downs for the outputs.
        Resource("bit_outputs", 0, Pins("4 2 47 45", dir="o"), Attrs(IO_STANDARD="SB_LVCMOS")),
        bit_inputs(
            "3 48 46 44", pulled_up=Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=1), floating=Attrs(IO_STANDARD="SB_LVCMOS")
        ),
    ],
    input_depth=16384,  # in the large single-port RAMs
    output_depth=8192,
    link_fits_blind=False,
)
