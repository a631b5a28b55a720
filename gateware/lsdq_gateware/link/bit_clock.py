"""The fractional divider from the clock to the baud rate."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from lsdq_model.settings import SettingsError

# A bit is sampled within one clock of its middle. From this ratio up, that leaves room for a sender 2 % off.
MIN_CLOCKS_PER_BIT = 4
RATE_TOLERANCE = Fraction(1, 2000)


@dataclass(frozen=True)
class BitClock:
    """An accumulator of `width` bits that gains `step` each clock, and so overflows once a bit."""

    width: int
    step: int

    @classmethod
    def derive(cls, clock_hz: float, baud: int) -> "BitClock":
        """The narrowest accumulator within `RATE_TOLERANCE` of `baud`."""
        if clock_hz <= 0 or baud <= 0:
            raise SettingsError(f"the clock and the baud rate must be positive, not {clock_hz} Hz and {baud}")
        ratio = Fraction(clock_hz) / baud
        if ratio < MIN_CLOCKS_PER_BIT:
            raise SettingsError(
                f"{baud} baud from {clock_hz / 1e6:g} MHz is {float(ratio):.3f} clocks a bit, and the UART needs "
                f"{MIN_CLOCKS_PER_BIT}: the nearest rate is {clock_hz / MIN_CLOCKS_PER_BIT:.0f} baud, "
                f"{float(ratio / MIN_CLOCKS_PER_BIT - 1) * 1e6:+.0f} ppm off"
            )
        candidates = (cls(width, round((1 << width) / ratio)) for width in count(2))
        return next(each for each in candidates if abs(each.step * ratio / (1 << each.width) - 1) <= RATE_TOLERANCE)

    @property
    def start_phase(self) -> int:
        """Half a bit, and one clock more: on average the edge is seen half a clock late, and so is each overflow."""
        return (1 << self.width) // 2 + self.step
