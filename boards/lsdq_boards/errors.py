"""What building, flashing and exporting raise. Each message names the cause and, where there is one, the remedy."""

EXTRA_HINT = 'install the fpga extra: in a clone of lsdq, run  pip install ".[fpga]"'


class BoardError(Exception):
    """The work failed."""


class ChoiceError(BoardError, ValueError):
    """A board, a size or a rate that is not on offer."""


class TimingError(BoardError):
    """The routed design is too slow for its clock, or has a path whose delay is unknown."""
