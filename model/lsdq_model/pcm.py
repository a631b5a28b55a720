"""The receiver's bitstream as data: what is built into it, its registers, and the forms that its words take."""

from typing import NamedTuple

from lsdq_model.errors import SettingsError
from lsdq_model.pins import PIN_WORD_WIDTHS
from lsdq_model.receiver.settings import RECEIVER_WIDTHS, STATES_PER_CLOCK, Folds, ReceiverSettings

# The outputs, on the pins of `pins.OUTPUTS`. The inputs keep their names, but for a folder's strobes on the last two.
OUTPUTS = ("bit_clock", "i2s_sck", "i2s_ws", "i2s_sd")

# In the order in which the identity numbers them.
FOLD_SOURCES: tuple[Folds, ...] = ("none", "given", "blind")

# On the line, each sample is a word of this many bytes for each rail, and then one byte of status.
WORD_SIZE = 3
# In that byte, beside the receiver's own flags: bits came faster than it could take them, and some were dropped.
BITS_DROPPED = 0x80

# The boards that are too small for both.
NO_LINK_WITH_BLIND = ("icebreaker", "tangnano9k")

# A clock is high for a cycle and low for a cycle at the least.
MIN_DIVIDER = 2


class Build(NamedTuple):
    """What a host can't change in a receiver's bitstream."""

    folds: Folds
    rails: int
    clocks_per_bit: int


class PcmClock(NamedTuple):
    """Where the bit clock comes from, and the edge at which the pins are read."""

    divider: int = 0
    on_clock_in: int = 0
    falling_edge: int = 0


_PREFIX = "pcm_"
_WIDTHS = PcmClock(PIN_WORD_WIDTHS.divider, 1, 1)._asdict() | RECEIVER_WIDTHS._asdict()
# While `pcm` is 1 the others are in force, in place of the settings that are built in.
PCM_WIDTHS = {"pcm": 1} | {_PREFIX + name: width for name, width in _WIDTHS.items()}


def pcm_words(settings: ReceiverSettings, clock: PcmClock) -> dict[str, int]:
    """What the registers hold for these settings."""
    return {"pcm": 1} | {_PREFIX + name: word for name, word in (clock._asdict() | settings.words()._asdict()).items()}


def check_fits_pins(settings: ReceiverSettings) -> None:
    if settings.folds == "given" and settings.rails == 2:
        raise SettingsError("a board's four inputs have room for the strobes of one rail only; find the folds blind")


def states_for(states_per_clock: int, rails: int) -> int:
    """What each rail's decoder gets, of the states that a board has room to work in a clock."""
    return max(states_per_clock // rails, min(STATES_PER_CLOCK))


def sample_size(rails: int) -> int:
    return rails * WORD_SIZE + 1
