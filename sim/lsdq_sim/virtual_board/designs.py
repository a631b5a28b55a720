"""The builds that stand in for a board. Each makes its gateware only on demand, since importing that takes time."""

from typing import TYPE_CHECKING, NamedTuple

from lsdq_model.features import ALL_FEATURES
from lsdq_model.pcm import PcmClock
from lsdq_model.protocol import BAUD_RATES
from lsdq_model.receiver.settings import Folds, ReceiverSettings

if TYPE_CHECKING:
    from lsdq_gateware.link.shell import Shell

_NAME = "virtual board"


class Design(NamedTuple):
    """The converter, with every feature."""

    clock_hz: int
    input_depth: int
    output_depth: int

    def top(self) -> "Shell":
        from lsdq_gateware.top import Top

        return Top(baud=BAUD_RATES[0], board=_NAME, features=ALL_FEATURES, **self._asdict())


# A conversion waits for the line, so the slowest clock that the UART allows makes the fewest cycles to simulate.
FOR_CONVERTING = Design(12_000_000, 512, 6144)
# On the pins, the clock and the buffers set the rates that can be held. These are the ULX3S's.
FOR_PINS = Design(25_000_000, 8192, 12288)


class ReceiverDesign(NamedTuple):
    """The ULX3S's receiver, with the default settings built in."""

    folds: Folds
    rails: int = 1
    states_per_clock: int = 4
    output_depth: int = FOR_PINS.output_depth

    def top(self) -> "Shell":
        from lsdq_gateware.receiver_top import ReceiverTop

        return ReceiverTop(
            ReceiverSettings(folds=self.folds, rails=self.rails),
            PcmClock(divider=8),
            clock_hz=FOR_PINS.clock_hz,
            baud=BAUD_RATES[0],
            board=_NAME,
            states_per_clock=self.states_per_clock,
            output_depth=self.output_depth,
        )
