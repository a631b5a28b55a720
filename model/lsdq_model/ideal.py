"""The paper's converters in floating point, equation for equation.

=========  ==========================================================
ΣΔ         ``modulate(real_signal, order=1, threshold=None)``
ΛΣΔQ       ``modulate(signal, order=1 or 2, threshold=None, chirp=α)``
MΛΣΔQ      ``modulate(signal, order=1 or 2, threshold=λ, chirp=α)``
=========  ==========================================================

Orders 3 and 4 are those of :mod:`lsdq_model.loops`, and `faults` makes the circuit a real one. Nothing saturates here,
so an overloaded loop shows as a state that grows.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq_model import loops
from lsdq_model.circuit import Circuit
from lsdq_model.errors import SettingsError
from lsdq_model.faults import NO_FAULTS, Faults

__all__ = ["Modulation", "modulate", "modulo"]


@dataclass(frozen=True)
class Modulation:
    """One run. The arrays are real for a real signal without chirp or carrier, and complex otherwise."""

    bits: NDArray
    """q: ±1±j, or ±1."""
    folded: NDArray
    """y: the envelope m·g after the fold, with any noise, before the down-chirp."""
    residue: NDArray
    """ε: what the fold subtracted. Without faults it is m·g − y, and on each rail a whole multiple of 2λ.

    In a continuous-time loop it is the sequence that has the same effect on the bits as the folder's waveform.
    """
    state: NDArray
    """u: the last integrator, so that m·q = y − Δ^order (m·u) unless there is leak, jitter or excess delay."""
    counts: NDArray = field(default_factory=lambda: np.empty(0))
    """The comparator's count of folds on each rail, so that the ideal residue is 2λ times this."""


def modulo(values: ArrayLike, threshold: float) -> NDArray:
    """The centred modulo of each rail, 2λ(⟦g/2λ + ½⟧ − ½), which lies in [−λ, λ)."""
    values = np.asarray(values)
    if np.iscomplexobj(values):
        return modulo(values.real, threshold) + 1j * modulo(values.imag, threshold)
    return values - 2 * threshold * np.floor(values / (2 * threshold) + 0.5)


def modulate(
    signal: ArrayLike,
    *,
    order: int = 2,
    weight: float = 1.0,
    threshold: float | None = 0.6,
    hysteresis: float = 0.0,
    chirp: complex = 0.0,
    carrier: float = 0.0,
    first_index: int = 0,
    faults: Faults = NO_FAULTS,
) -> Modulation:
    """Up-chirp, fold, down-chirp, and quantise to one bit a rail, starting from rest, with sgn(0) = +1.

    `weight` is the second-order quantiser's c₀, which the paper sets to ½. `threshold=None` leaves the fold out.
    With `hysteresis` H a rail folds at ±(λ + H), still by 2λ. `chirp` is α and `carrier` is ω in
    m[n] = exp(j(αn² − ωn)), where n is `first_index` at the first sample, so the input lies at +ω rad/sample when n is
    0. α may be complex as long as m stays within floating point over the record.
    """
    samples = np.asarray(signal)
    _check(samples, order, weight, threshold, hysteresis)
    weights = loops.weights(order, float(weight))
    is_real = chirp == 0 and carrier == 0 and not np.iscomplexobj(samples)
    circuit = Circuit(weights, threshold, hysteresis, chirp, carrier, first_index, faults, rails=1 if is_real else 2)
    return Modulation(*(array.real.copy() if is_real else array for array in circuit.process(samples)))


def _check(samples: NDArray, order: int, weight: float, threshold: float | None, hysteresis: float) -> None:
    if samples.ndim != 1:
        raise SettingsError(f"the signal must have one dimension, not shape {samples.shape}")
    if not np.isfinite(samples).all():
        raise SettingsError(f"sample {np.argmin(np.isfinite(samples))} of the signal is not finite")
    loops.check_order(order)
    if not math.isfinite(weight):
        raise SettingsError(f"weight must be finite, not {weight}")
    if threshold is not None and not 0 < threshold < math.inf:
        raise SettingsError(f"threshold must be positive, or None for no fold, not {threshold}")
    if not 0 <= hysteresis < math.inf:
        raise SettingsError(f"hysteresis must be zero or positive, not {hysteresis}")
