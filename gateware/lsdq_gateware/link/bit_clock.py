"""The fractional divider from the clock to the baud rate."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from lsdq_model.protocol import BITS_PER_BYTE
from lsdq_model.settings import SettingsError

MIN_CLOCKS_PER_BIT = 4
RATE_TOLERANCE = Fraction(1, 2000)
SENDER_TOLERANCE = Fraction(2, 100)


@dataclass(frozen=True)
class BitClock:
    """An accumulator of `width` bits that gains `step` each clock, and so overflows once a bit."""

    width: int
    step: int

    @classmethod
    def derive(cls, clock_hz: float, baud: int) -> "BitClock":
        """The narrowest accumulator within `RATE_TOLERANCE`, or a `SettingsError` if none can receive reliably."""
        if clock_hz <= 0 or baud <= 0:
            raise SettingsError(f"the clock and the baud rate must be positive, not {clock_hz} Hz and {baud}")
        ratio = Fraction(clock_hz) / baud
        if ratio >= MIN_CLOCKS_PER_BIT:
            candidates = (cls(width, round((1 << width) / ratio)) for width in count(2))
            divider = next(each for each in candidates if abs(each.bits_per_clock * ratio - 1) <= RATE_TOLERANCE)
            if divider._samples_inside_each_bit(ratio):
                return divider
        nearest = max(MIN_CLOCKS_PER_BIT, round(ratio))
        raise SettingsError(
            f"{baud} baud from {clock_hz / 1e6:g} MHz is {float(ratio):.3f} clocks a bit, too few to receive reliably; "
            f"{nearest} clocks give {clock_hz / nearest:.0f} baud, {float(ratio / nearest - 1) * 1e6:+.0f} ppm off"
        )

    @property
    def bits_per_clock(self) -> Fraction:
        return Fraction(self.step, 1 << self.width)

    @property
    def start_phase(self) -> int:
        """Half a bit, and one clock more: on average the edge is seen half a clock late, and so is each overflow."""
        return (1 << self.width) // 2 + self.step

    def _samples_inside_each_bit(self, clocks_per_bit: Fraction) -> bool:
        for bit in range(BITS_PER_BYTE):
            earliest = -((self.start_phase - ((bit + 1) << self.width)) // self.step)
            slow_start = bit * clocks_per_bit / (1 - SENDER_TOLERANCE)
            fast_end = (bit + 1) * clocks_per_bit / (1 + SENDER_TOLERANCE)
            if not slow_start <= earliest <= fast_end - 1:
                return False
        return True
