"""What a user chooses for a run, in the input's own units."""

import math
from dataclasses import dataclass
from numbers import Integral

from lsdq.captures.transform import chirp_for
from lsdq.errors import InputError
from lsdq_model import formats
from lsdq_model.faults import NO_FAULTS, Faults
from lsdq_model.lct import Matrix
from lsdq_model.settings import Settings

FULL_SCALE = formats.SAMPLE.highest / formats.SAMPLE.one
MAX_OSR = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command line's options, under the same names. `osr=None` is `--osr auto`.

    `bandwidth` is in Hz and `chirp_rate` in Hz/s. `transform` is a matrix, or its text as on the command line.
    `faults` holds the options of the circuit.
    """

    order: int = Settings.order
    weight: float = Settings.weight
    threshold: float = Settings.threshold
    hysteresis: float = Settings.hysteresis
    fold: bool = Settings.fold
    osr: int | None = None
    peak: float = 6.0
    bandwidth: float | None = None
    transform: Matrix | str | None = None
    chirp_rate: float | None = None
    faults: Faults = NO_FAULTS

    def __post_init__(self) -> None:
        if self.osr is not None and not (isinstance(self.osr, Integral) and 1 <= self.osr <= MAX_OSR):
            raise InputError(f"osr must be a whole number from 1 to {MAX_OSR}, or left automatic, not {self.osr!r}")
        if not 0 < self.peak <= FULL_SCALE:
            raise InputError(f"peak must be above 0 and under {math.ceil(FULL_SCALE)}, not {self.peak:g}")
        # These two raise for what the converter can't take, so that it is said before any file is read.
        loop_settings(self)
        chirp_for(self.chirp_rate, self.transform, period=1.0)


def loop_settings(options: Options) -> Settings:
    """The settings that do not depend on the input."""
    return Settings(
        order=options.order,
        weight=options.weight,
        threshold=options.threshold,
        hysteresis=options.hysteresis,
        fold=options.fold,
        faults=options.faults,
    )
