"""The two builds of the top-level design that stand in for a board. Both have every feature."""

from typing import NamedTuple


class Design(NamedTuple):
    clock_hz: int
    input_depth: int
    output_depth: int


# A conversion waits for the line, so the slowest clock that the UART allows makes the fewest cycles to simulate.
FOR_CONVERTING = Design(12_000_000, 512, 6144)
# On the pins, the clock and the buffers set the rates that can be held. These are the ULX3S's.
FOR_PINS = Design(25_000_000, 8192, 12288)
