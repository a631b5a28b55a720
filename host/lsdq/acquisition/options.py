"""What a user chooses for a run, in the input's own units."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

from lsdq.acquisition.upsampling import Samples
from lsdq.captures.transform import chirp_for
from lsdq.errors import InputError
from lsdq_model import formats
from lsdq_model.faults import NO_FAULTS, Faults
from lsdq_model.lct import Matrix
from lsdq_model.settings import Settings

FULL_SCALE = formats.SAMPLE.highest / formats.SAMPLE.one
MAX_OSR = 1 << 16

Tunable = float | Literal["auto"] | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command line's options, under the same names. `osr=None` is `--osr auto`.

    `bandwidth` and `carrier` are in Hz and `chirp_rate` in Hz/s; each may be "auto". `transform` is a matrix, or its
    text as on the command line. `faults` holds the options of the circuit.
    """

    order: int = Settings.order
    weight: float = Settings.weight
    threshold: float = Settings.threshold
    hysteresis: float = Settings.hysteresis
    fold: bool = Settings.fold
    osr: int | None = None
    peak: float = 6.0
    bandwidth: Tunable = None
    transform: Matrix | str | None = None
    chirp_rate: Tunable = None
    carrier: Tunable = None
    faults: Faults = NO_FAULTS

    def __post_init__(self) -> None:
        if self.osr is not None and not (isinstance(self.osr, Integral) and 1 <= self.osr <= MAX_OSR):
            raise InputError(f"osr must be a whole number from 1 to {MAX_OSR}, or left automatic, not {self.osr!r}")
        if not 0 < self.peak <= FULL_SCALE:
            raise InputError(f"peak must be above 0 and under {math.ceil(FULL_SCALE)}, not {self.peak:g}")
        for name in ("bandwidth", "chirp_rate", "carrier"):
            value = getattr(self, name)
            if value not in (None, "auto") and not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"the {name.replace('_', ' ')} must be finite, or auto, not {value!r}")
        # These two raise for what the converter can't take, so that it is said before any file is read.
        loop_settings(self)
        self.per_sample(1.0)

    def per_sample(self, rate: float) -> tuple[float, float]:
        """The chirp in rad/sample² and the carrier in rad/sample. One that is still "auto" counts as 0."""
        chirp_rate, carrier = (0.0 if value == "auto" else value for value in (self.chirp_rate, self.carrier))
        return chirp_for(chirp_rate, self.transform, period=1 / rate), math.tau * (carrier or 0) / rate

    def makes_analytic(self, record: Samples) -> bool:
        """A real record goes in as its analytic signal if it has a carrier, which for a sweep may be 0."""
        return record.dtype.kind != "c" and self.carrier is not None and any(self.per_sample(1.0))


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
