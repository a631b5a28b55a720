"""1BitSquared iCEBreaker: iCE40 UP5K, 12 MHz, FT2232H."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from lsdq_boards import Board

BOARD = Board(
    name="icebreaker",
    platforms={"UP5K": ICEBreakerPlatform},
    loader="ice40_generic",
    has_sram=False,
    alive=("led_g", 0),
    overload=("led_r", 0),
    # The main board has two LEDs. This is LED2 of the snap-off section, on pin 1 of PMOD 2.
    traffic=("led_g", 1),
    resources=ICEBreakerPlatform.break_off_pmod,
)
