"""The converter's run-time settings, and the words that its registers hold for them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import NamedTuple

import numpy as np

from lsdq_model import fault_words, formats, loops
from lsdq_model.errors import SettingsError
from lsdq_model.faults import NO_FAULTS, Faults
from lsdq_model.features import NO_FEATURES, Feature

MIN_THRESHOLD = 1 / 256
MAX_THRESHOLD = 2.0


class Words(NamedTuple):
    """The settings as unsigned integers.

    The chirp generator starts at `start_phase` and `start_frequency`, and after each sample does
    ``phase += frequency; frequency += chirp_step``, all modulo one turn. The words with defaults belong to features
    that a build may lack. They are 0 for the ideal converter of order 1 or 2.
    """

    second_order: int
    half_weight: int
    fold: int
    interpolation_log2: int
    threshold: int
    hysteresis: int
    chirp_step: int
    start_phase: int
    start_frequency: int
    extra_integrators: int = 0
    faulty: int = 0
    fold_delay: int = 0
    unsettled: int = 0
    step_up: int = 0
    step_down: int = 0
    level_spread: int = 0
    input_spread: int = 0
    loop_spread: int = 0
    leak: int = 0
    seed: int = 0


WORD_WIDTHS = Words(
    second_order=1,
    half_weight=1,
    fold=1,
    interpolation_log2=(formats.MAX_INTERPOLATION.bit_length() - 1).bit_length(),
    threshold=formats.THRESHOLD.width,
    hysteresis=formats.THRESHOLD.width,
    chirp_step=formats.PHASE.width,
    start_phase=formats.PHASE.width,
    start_frequency=formats.PHASE.width,
    extra_integrators=(loops.MAX_ORDER - 2).bit_length(),
    **fault_words.WIDTHS,
)
# The feature that each word belongs to.
WORD_FEATURES = (
    dict.fromkeys(Words._fields, NO_FEATURES)
    | {"extra_integrators": Feature.HIGH_ORDERS}
    | dict.fromkeys(fault_words.WIDTHS, Feature.FAULTS)
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One experiment, for the model and the hardware alike.

    `threshold` (λ), `hysteresis` (H), `chirp` (α, rad/sample²), `carrier` (ω, rad/sample) and `faults` are rounded to
    what the registers hold, so these attributes are the values that are used. The converter takes its input for an
    envelope times exp(j(ωn − αn²)), where n is `first_index` at the first sample. `weight` has an effect only in
    second order.
    """

    order: int = 2
    weight: float = 1.0
    threshold: float = 0.6
    hysteresis: float = 0.0
    fold: bool = True
    chirp: float = 0.0
    carrier: float = 0.0
    first_index: int = 0
    interpolation: int = 1
    faults: Faults = NO_FAULTS

    def __post_init__(self) -> None:
        loops.check_order(self.order)
        if self.weight not in (1, 0.5):
            raise SettingsError(f"weight must be 1 or 0.5, not {self.weight}")
        if not MIN_THRESHOLD <= self.threshold <= MAX_THRESHOLD:
            raise SettingsError(f"threshold must be from {MIN_THRESHOLD:g} to {MAX_THRESHOLD:g}, not {self.threshold}")
        if not 0 <= self.hysteresis <= self.threshold:
            raise SettingsError(
                f"hysteresis must be from 0 to the threshold, {self.threshold:g}, not {self.hysteresis}"
            )
        if np.iscomplexobj(self.chirp):
            raise SettingsError("a complex chirp grows or decays without bound, so only the float model can run it")
        if not abs(self.chirp) <= math.pi:
            raise SettingsError(f"chirp must be from −π to π rad/sample², not {self.chirp}")
        if np.iscomplexobj(self.carrier) or not abs(self.carrier) <= math.pi:
            raise SettingsError(f"carrier must be from −π to π rad/sample, not {self.carrier}")
        if not isinstance(self.first_index, Integral):
            raise SettingsError(f"first_index must be a whole number, not {self.first_index}")
        if self.interpolation not in [1 << k for k in range(formats.MAX_INTERPOLATION.bit_length())]:
            raise SettingsError(
                f"interpolation must be a power of two from 1 to {formats.MAX_INTERPOLATION}, not {self.interpolation}"
            )
        for name, kind in (
            ("order", int),
            ("weight", float),
            ("fold", bool),
            ("first_index", int),
            ("interpolation", int),
        ):
            object.__setattr__(self, name, kind(getattr(self, name)))
        for name in ("threshold", "hysteresis"):
            object.__setattr__(self, name, round(getattr(self, name) * formats.THRESHOLD.one) / formats.THRESHOLD.one)
        for name in ("chirp", "carrier"):
            object.__setattr__(self, name, float(Fraction(math.tau) * _turns(getattr(self, name)) / formats.PHASE.one))
        if not isinstance(self.faults, Faults):
            raise SettingsError(f"faults must be a Faults, not {self.faults!r}")
        object.__setattr__(self, "faults", fault_words.rounded(self.faults, self.threshold))

    @property
    def features(self) -> Feature:
        """What a build must have to run these settings."""
        high_orders = Feature.HIGH_ORDERS if self.order > 2 else NO_FEATURES
        return high_orders | Feature.FAULTS if self.faults else high_orders

    @property
    def chirped(self) -> bool:
        """Whether a chirp or a carrier turns the signal, so that both rails carry it even if the input is real."""
        return bool(self.chirp or self.carrier)

    def words(self) -> Words:
        """What the registers hold for these settings."""
        chirp, carrier, n, whole_turn = _turns(self.chirp), _turns(self.carrier), self.first_index, formats.PHASE.one
        return Words(
            second_order=int(self.order >= 2),
            half_weight=int(self.weight == 0.5),
            fold=int(self.fold),
            interpolation_log2=self.interpolation.bit_length() - 1,
            threshold=round(self.threshold * formats.THRESHOLD.one),
            hysteresis=round(self.hysteresis * formats.THRESHOLD.one),
            chirp_step=2 * chirp % whole_turn,
            start_phase=(chirp * n - carrier) * n % whole_turn,
            start_frequency=(chirp * (2 * n + 1) - carrier) % whole_turn,
            extra_integrators=max(self.order - 2, 0),
            **fault_words.encode(self.faults, self.threshold),
        )


def _turns(angle: float) -> int:
    """An angle in radians as the nearest word of `formats.PHASE`."""
    return round(Fraction(float(angle)) / Fraction(math.tau) * formats.PHASE.one)
