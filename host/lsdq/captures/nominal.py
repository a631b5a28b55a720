"""What is known of a converter that lsdq did not run."""

import dataclasses
import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from lsdq.captures.transform import chirp_for
from lsdq.errors import InputError
from lsdq_model.lct.chirps import chirp_at
from lsdq_model.loops import ORDERS
from lsdq_model.settings import MAX_THRESHOLD, Settings

_CHIRP_FORMS = ("chirp_rate", "transform", "chirp")


@dataclass(frozen=True, kw_only=True)
class Nominal:
    """A converter's nominal settings, named as in :class:`lsdq.Options`. None leaves one unsaid.

    Nothing is rounded to a register. `threshold="auto"` has λ estimated. `bandwidth` and `carrier` are in Hz. A chirp
    is given as one of `chirp_rate` in Hz/s, `transform`, or `chirp`, the α of exp(jαn²). The chirp and the carrier both
    count n from `first_index` at the first bit.
    """

    order: int | None = None
    weight: float | None = None
    threshold: float | Literal["auto"] | None = None
    hysteresis: float | None = None
    fold: bool | None = None
    bandwidth: float | None = None
    chirp_rate: float | None = None
    transform: str | None = None
    chirp: float | None = None
    carrier: float | None = None
    first_index: int | None = None

    def __post_init__(self) -> None:
        for name, value in self.stated().items():
            if (name, value) == ("threshold", "auto"):
                continue
            kind, wanted, holds = _RULES[name]
            if not (isinstance(value, Integral if kind is int else Real if kind is float else kind) and holds(value)):
                raise InputError(f"{name} must be {wanted}, not {value!r}")
            object.__setattr__(self, name, kind(value))
        if len(self.stated().keys() & _CHIRP_FORMS) > 1:
            raise InputError("a transform and a chirp rate both set the chirp; give one of them")
        self.chirp_per_sample(1.0)  # so that a slip in the transform is named before a long recording

    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None and name in _RULES}

    def updated(self, later: "Nominal") -> Self:
        """These settings, but for those that `later` states."""
        changes = later.stated()
        if changes.keys() & _CHIRP_FORMS:
            changes = dict.fromkeys(_CHIRP_FORMS) | changes
        if "threshold" in changes:
            changes.setdefault("fold", True)
        return dataclasses.replace(self, **changes)

    def chirp_per_sample(self, bit_rate: float) -> float:
        """α in rad/sample², in whichever form it was given."""
        return self.chirp or chirp_for(self.chirp_rate, self.transform, period=1 / bit_rate) + 0.0

    def reclocked(self, bit_rate: float, new_rate: float) -> Self:
        """The settings of the same bits, sent at `new_rate` instead of `bit_rate`."""
        hertz = {name: value for name, value in self.stated().items() if name in ("bandwidth", "carrier")}
        scaled: dict[str, Any] = {name: value * new_rate / bit_rate for name, value in hertz.items()}
        return self.updated(Nominal(**scaled, chirp=self.chirp_per_sample(bit_rate) or None))


@dataclass(frozen=True, kw_only=True)
class Complete(Nominal):
    """Nominal settings with the defaults filled in, the chirp as α, and the `bit_rate` in Hz."""

    bit_rate: float
    bandwidth: float
    order: int = Settings.order
    threshold: float | Literal["auto"] | None = Settings.threshold
    hysteresis: float = 0.0
    fold: bool = True
    chirp: float = 0.0
    first_index: int = 0

    @classmethod
    def of(cls, nominal: Nominal, bit_rate: float) -> Self:
        stated = nominal.updated(Nominal(chirp=nominal.chirp_per_sample(bit_rate))).stated()
        return cls(**stated, bit_rate=bit_rate)

    @property
    def chirped(self) -> bool:
        return bool(self.chirp or self.carrier)

    def per_sample(self) -> dict[str, Any]:
        """The arguments of :func:`lsdq.recover` for this converter."""
        return {
            **{name: getattr(self, name) for name in ("order", "weight", "hysteresis", "fold", "chirp", "first_index")},
            "threshold": None if self.threshold == "auto" else self.threshold,
            "bandwidth": self.bandwidth / self.bit_rate,
            "carrier": math.tau * (self.carrier or 0) / self.bit_rate,
        }

    def up_chirp(self, signal: NDArray[Any], *, start: float = 0, step: float = 1) -> NDArray[Any]:
        """The envelope of samples that lie `step` bits apart, from bit `start` on. Neither need be whole."""
        return signal * self._turn(start + step * np.arange(len(signal))) if self.chirped else signal

    def down_chirp(self, envelope: NDArray[Any], *, start: float = 0, step: float = 1) -> NDArray[Any]:
        return envelope * self._turn(start + step * np.arange(len(envelope))).conj() if self.chirped else envelope

    def _turn(self, bits: NDArray[Any]) -> NDArray[np.complex128]:
        whole, part, carrier = self.first_index + bits.astype(np.int64), bits % 1, self.per_sample()["carrier"]
        turn = chirp_at(whole, self.chirp, carrier)
        return turn * np.exp(1j * part * (self.chirp * (2 * whole + part) - carrier)) if part.any() else turn


_RULES: dict[str, tuple[type, str, Any]] = {
    "order": (int, f"from {min(ORDERS)} to {max(ORDERS)}", lambda value: value in ORDERS),
    "weight": (float, "above 0", lambda value: 0 < value < math.inf),
    "threshold": (float, f"above 0 and at most {MAX_THRESHOLD:g}, or auto", lambda value: 0 < value <= MAX_THRESHOLD),
    "hysteresis": (float, "0 or more", lambda value: 0 <= value < math.inf),
    "fold": (bool, "true or false", lambda _: True),
    "bandwidth": (float, "a number of Hz above 0", lambda value: 0 < value < math.inf),
    "chirp_rate": (float, "finite", math.isfinite),
    "transform": (str, "text, as on the command line", lambda _: True),
    "chirp": (float, "finite", math.isfinite),
    "carrier": (float, "a finite number of Hz", math.isfinite),
    "first_index": (int, "a whole number", lambda _: True),
}
