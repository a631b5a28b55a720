"""What is known of a converter that lsdq did not run."""

import dataclasses
import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Self

from lsdq.errors import InputError
from lsdq_model.loops import ORDERS
from lsdq_model.settings import MAX_THRESHOLD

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

    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def updated(self, later: "Nominal") -> Self:
        """These settings, but for those that `later` states."""
        changes = later.stated()
        if changes.keys() & _CHIRP_FORMS:
            changes = dict.fromkeys(_CHIRP_FORMS) | changes
        if "threshold" in changes:
            changes.setdefault("fold", True)
        return dataclasses.replace(self, **changes)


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
