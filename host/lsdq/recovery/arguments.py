"""What a recovery is told, checked: the converter's settings, and its bits."""

import math
from dataclasses import dataclass
from numbers import Complex, Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq.errors import InputError
from lsdq.recovery.model import NO_THRESHOLD, Folder
from lsdq.recovery.output.lowpass import MAX_BANDWIDTH, MIN_BANDWIDTH
from lsdq_model import loops
from lsdq_model.compiled import compiled
from lsdq_model.settings import MAX_THRESHOLD

MIN_SAMPLES = 64


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The arguments of :func:`lsdq.recover`, which describes them."""

    order: int
    threshold: float | None
    chirp: float
    carrier: float = 0.0
    bandwidth: float
    decimate: int
    hysteresis: float
    weight: float | None
    fold: bool
    first_index: int
    start_folds: complex

    def __post_init__(self) -> None:
        if not (_is_real(self.order) and self.order in loops.ORDERS):
            raise InputError(f"order must be from 1 to {loops.MAX_ORDER}, not {self.order!r}")
        if self.threshold is not None and not (_is_real(self.threshold) and 0 < self.threshold <= MAX_THRESHOLD):
            raise InputError(
                f"threshold must be above 0 and at most {MAX_THRESHOLD:g} quantiser levels, or None to estimate it, "
                f"not {self.threshold!r}"
            )
        if not _is_real(self.chirp):
            raise InputError(f"chirp must be a finite real number of rad/sample², not {self.chirp!r}")
        if not (_is_real(self.carrier) and abs(self.carrier) <= math.pi):
            raise InputError(
                f"carrier must be within ±π rad/sample, not {self.carrier!r}: "
                "multiply its frequency in Hz by 2π, and divide by the converter's rate"
            )
        if not (_is_real(self.bandwidth) and MIN_BANDWIDTH <= self.bandwidth <= MAX_BANDWIDTH):
            raise InputError(
                f"bandwidth must be from {MIN_BANDWIDTH:g} to {MAX_BANDWIDTH:g} cycles/sample, not {self.bandwidth!r}: "
                "divide the band's edge in Hz by the converter's rate"
            )
        if not (_is_whole(self.decimate) and self.decimate >= 1):
            raise InputError(f"decimate must be a whole number from 1, not {self.decimate!r}")
        if not (_is_real(self.hysteresis) and self.hysteresis >= 0):
            raise InputError(f"hysteresis must be 0 or more, not {self.hysteresis!r}")
        if self.weight is not None and not (_is_real(self.weight) and self.weight > 0):
            raise InputError(f"weight must be above 0, or None if it is not known, not {self.weight!r}")
        if not (_is_whole(self.first_index) and abs(self.first_index) < 1 << 62):
            raise InputError(f"first_index must be a whole number within ±2⁶², not {self.first_index!r}")
        folds: Any = self.start_folds
        if not (isinstance(folds, Complex) and _is_whole(folds.real) and _is_whole(folds.imag)):
            raise InputError(f"start_folds must be k + jl with whole k and l, not {folds!r}")
        # NumPy's scalars would each have the compiled loops compiled again.
        for name, kind in _KINDS.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, kind(getattr(self, name)))

    @property
    def edge(self) -> float:
        """The band's edge in rad/sample."""
        return math.tau * self.bandwidth

    @property
    def chirped(self) -> bool:
        """Whether m turns at all, by a chirp or by a carrier."""
        return bool(self.chirp or self.carrier)

    @property
    def folder(self) -> Folder:
        """The folder as told."""
        return Folder.ideal(self.threshold or NO_THRESHOLD, self.hysteresis)

    @property
    def can_overload(self) -> bool:
        """Whether the loop's input can come near enough to full scale to upset it."""
        largest = loops.largest_threshold(self.order, chirped=self.chirped)
        return not self.fold or round((self.threshold or 0) + self.hysteresis, 3) > largest


_KINDS: dict[str, type] = {
    **dict.fromkeys(("order", "decimate", "first_index"), int),
    **dict.fromkeys(("threshold", "chirp", "carrier", "bandwidth", "hysteresis", "weight"), float),
    "start_folds": complex,
}


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) or (_is_real(value) and value == int(value))


def as_rows(bits: ArrayLike) -> NDArray[Any]:
    """The bits, without a copy where possible, as one row a sample and one column a rail."""
    try:
        array = np.asarray(bits)
    except ValueError as error:
        raise InputError(f"bits must be an array of ±1 or ±1±j: {error}") from None
    if array.dtype.kind not in "iufcb":
        raise InputError(f"bits must be numbers, ±1 or ±1±j, not {array.dtype}")
    is_complex = array.dtype.kind == "c"
    if array.ndim != 1 and (is_complex or array.shape[1:] != (2,)):
        raise InputError(
            f"bits must have one dimension, or be rows of (real, imaginary), not have the shape {array.shape}"
        )
    if is_complex:
        rows = np.ascontiguousarray(array).view(array.real.dtype).reshape(-1, 2)
        # Real bits that merely have a complex type.
        return rows[:, :1] if len(rows) and rows[0, 1] == 0 and not rows[:, 1].any() else rows
    return array if array.ndim == 2 else array[:, None]


def signs(rows: NDArray[Any], position: int) -> NDArray[np.int8]:
    """Check that the rows, of which the first is sample `position`, hold ±1 only, and copy them with a row a rail."""
    flat = (
        np.ascontiguousarray(rows, rows.dtype if rows.dtype in (np.int8, np.float32) else np.float64).reshape(-1).view()
    )
    flat.flags.writeable = False
    rails = np.empty(rows.shape[::-1], np.int8)
    if _copy_signs(flat, rails):
        return rails
    index = int(np.argmax(np.abs(flat) != 1)) // rows.shape[1]
    value = complex(*rows[index]) if rows.shape[1] == 2 else float(rows[index, 0])
    advice = ": turn 0 and 1 into ±1 with 2.0 * bits - 1" if np.isin(flat, (0, 1)).all() else ""
    raise InputError(f"bits must be ±1 or ±1±j, but sample {position + index} is {value:g}{advice}")


@compiled
def _copy_signs(flat: NDArray, rails: NDArray) -> bool:
    valid = True
    first, last = rails[0], rails[-1]
    if len(rails) == 1:
        for n in range(len(first)):
            valid &= abs(flat[n]) == 1
            first[n] = 1 if flat[n] > 0 else -1
    else:
        for n in range(len(first)):
            real, imag = flat[np.uint64(2 * n)], flat[np.uint64(2 * n + 1)]
            valid &= (abs(real) == 1) & (abs(imag) == 1)
            first[n], last[n] = 1 if real > 0 else -1, 1 if imag > 0 else -1
    return valid
