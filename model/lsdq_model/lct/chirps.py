"""Chirp modulation and demodulation by m[n] = exp(jαn²)."""

import cmath
import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq_model.settings import SettingsError

# exp(±300) still leaves room to square a sample.
_MAX_LOG_GAIN = 300.0
_TURN = 1 << 64


def up_chirp(signal: ArrayLike, chirp: complex, *, first_index: int = 0) -> NDArray[np.complex128]:
    """m·g, the envelope. `chirp` is α in rad/sample², and n is `first_index` at the first sample."""
    samples = np.array(signal, dtype=np.complex128)
    if chirp != 0:
        samples *= chirp_at(first_index + np.arange(len(samples)), chirp)
    return samples


def down_chirp(envelope: ArrayLike, chirp: complex, *, first_index: int = 0) -> NDArray[np.complex128]:
    """The inverse of :func:`up_chirp`. It divides by m, which is the paper's m* only when α is real."""
    return up_chirp(envelope, -chirp, first_index=first_index)


def chirp_at(indices: NDArray[np.integer], chirp: complex) -> NDArray[np.complex128]:
    """exp(jαn²), with a phase that stays exact however many turns it has made."""
    if not cmath.isfinite(chirp):
        raise SettingsError(f"chirp must be finite, not {chirp}")
    squares = indices.astype(np.float64) ** 2
    if abs(chirp.imag) * squares.max(initial=0) > _MAX_LOG_GAIN:
        raise SettingsError(
            f"the complex chirp {chirp:.3g} outgrows floating point: "
            f"keep the record within {int(math.sqrt(_MAX_LOG_GAIN / abs(chirp.imag)))} samples of n = 0"
        )
    exact_step = Fraction(float(chirp.real)) / Fraction(math.tau) * _TURN
    step = round(exact_step)
    # A chirp that is the nearest float to a whole step came from the hardware's register, and stands for that step.
    from_register = float(Fraction(math.tau) * step / _TURN) == chirp.real
    remainder = 0.0 if from_register else float(exact_step - step)
    # Whole turns drop out as the 64-bit product wraps.
    wrapped = (indices.astype(np.uint64) ** 2 * np.uint64(step % _TURN)).view(np.int64)
    phase = (wrapped + remainder * squares) * (math.tau / _TURN)
    return np.exp(1j * phase - chirp.imag * squares)
