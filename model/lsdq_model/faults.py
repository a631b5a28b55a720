"""How a real circuit departs from the ideal converter."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from lsdq_model.errors import SettingsError

# The ends of each field's range. Both are allowed.
RANGES: dict[str, tuple[Any, Any]] = {
    "delay": (0, 15),
    "settling": (0, 64),
    "gain_up": (-0.25, 0.25),
    "gain_down": (-0.25, 0.25),
    "level_error": (0, 0.25),
    "input_noise": (0, 0.25),
    "loop_noise": (0, 0.25),
    "leak": (0, 0.1),
    "seed": (0, 2**32 - 1),
    "overshoot": (0, 1),
    "overshoot_decay": (-0.9, 0.9),
    "height_error": (0, 0.25),
    "jitter": (0, 0.1),
    "continuous": (False, True),
    "excess_delay": (0, 1),
    "unclocked": (False, True),
}
# The faults that the gateware and its bit-exact model lack.
FLOAT_ONLY = ("overshoot", "height_error", "jitter", "continuous", "excess_delay", "unclocked")


@dataclass(frozen=True, kw_only=True)
class Faults:
    """The faults of a circuit. By default it has none.

    The comparator counts folds k against the nominal thresholds. On each rail the rung that it calls for is
    2λ·(k·(1 + gain) + `level_error`·e[k]), where e is fixed, random and 0 at k = 0. The residue follows that rung.
    """

    delay: int = 0
    """Samples by which the rung follows the comparator."""
    settling: float = 0.0
    """Time constant τ, in samples: in each sample the residue goes 1 − exp(−1/τ) of the way to the rung."""
    gain_up: float = 0.0
    """Relative error of the steps above zero."""
    gain_down: float = 0.0
    """Relative error of the steps below zero."""
    level_error: float = 0.0
    """Rms error of each rung but zero, as a part of a step."""
    input_noise: float = 0.0
    """Rms of white noise on each rail before the fold, in quantiser levels. The comparator sees it too."""
    loop_noise: float = 0.0
    """The same after the fold."""
    leak: float = 0.0
    """The part of its state that each integrator loses in a sample."""
    seed: int = 0
    """For all that is random."""

    overshoot: float = 0.0
    """Float model only: a spike on each fold, as a part of its height."""
    overshoot_decay: float = 0.5
    """The part of that spike that is left a sample later. If it is negative, the fold rings."""
    height_error: float = 0.0
    """Float model only: rms error of each fold's height, as a part of a step. It is new each time, and adds up."""
    jitter: float = 0.0
    """Float model only: the clock's rms jitter, in samples.

    It moves the sampling instant of a switched loop, and the feedback's edges in a continuous-time one.
    """
    continuous: bool = False
    """Float model only: a continuous-time loop with NRZ feedback. A clocked folder switches in the middle of a bit."""
    excess_delay: float = 0.0
    """Samples by which the feedback of a continuous-time loop follows the quantiser's decision."""
    unclocked: bool = False
    """Float model only: the folder switches when its input crosses a threshold, and does not wait for the clock."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value, (lowest, highest) = getattr(self, field.name), RANGES[field.name]
            kind: Any = field.type
            if not (isinstance(value, Real) and lowest <= float(value) <= highest and kind(value) == value):
                whole = "a whole number " if kind is int else ""
                raise SettingsError(f"{field.name} must be {whole}from {lowest} to {highest}, not {value}")
            object.__setattr__(self, field.name, kind(value))
        if self.excess_delay and not self.continuous:
            raise SettingsError("excess_delay needs a continuous-time loop")

    @property
    def present(self) -> dict[str, Any]:
        """The faults that are not zero, by name."""
        sizes = {name: getattr(self, name) for name in RANGES if name not in ("seed", "overshoot_decay")}
        return {name: size for name, size in sizes.items() if size}

    @property
    def float_only(self) -> list[str]:
        """The names of those that only the float model has."""
        return [name for name in self.present if name in FLOAT_ONLY]

    def __bool__(self) -> bool:
        return bool(self.present)

    def __str__(self) -> str:
        parts = [name.replace("_", " ") + f" {size:.6g}" * (size is not True) for name, size in self.present.items()]
        if self.level_error or self.input_noise or self.loop_noise or self.height_error or self.jitter:
            parts.append(f"seed {self.seed}")
        return ", ".join(parts) or "none"


NO_FAULTS = Faults()


def flag(field: str) -> str:
    """The command line's option for a field of `Faults`."""
    name = f"fold-{field.partition('_')[0]}" if field in ("delay", "settling", "gain_up", "gain_down") else field
    return f"--{name.replace('_', '-')}"
