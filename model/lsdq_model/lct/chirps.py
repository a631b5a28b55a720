"""Chirp modulation and demodulation by m[n] = exp(j(αn² − ωn)).

The input is its envelope divided by m, so the carrier ω is the input's own frequency at n = 0.
"""

import cmath
import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq_model.settings import SettingsError

# exp(±300) still leaves room to square a sample.
_MAX_LOG_GAIN = 300.0
_TURN = 1 << 64


def up_chirp(
    signal: ArrayLike, chirp: complex, *, carrier: float = 0.0, first_index: int = 0
) -> NDArray[np.complex128]:
    """m·g, the envelope. `chirp` is α in rad/sample², `carrier` is ω in rad/sample, and n starts at `first_index`."""
    samples = np.array(signal, dtype=np.complex128)
    if chirp != 0 or carrier != 0:
        samples *= chirp_at(first_index + np.arange(len(samples)), chirp, carrier)
    return samples


def down_chirp(
    envelope: ArrayLike, chirp: complex, *, carrier: float = 0.0, first_index: int = 0
) -> NDArray[np.complex128]:
    """The inverse of :func:`up_chirp`. It divides by m, which is the paper's m* only when α is real."""
    return up_chirp(envelope, -chirp, carrier=-carrier, first_index=first_index)


def chirp_at(indices: NDArray[np.integer], chirp: complex, carrier: float = 0.0) -> NDArray[np.complex128]:
    """exp(j(αn² − ωn)), with a phase that stays exact however many turns it has made."""
    if not (cmath.isfinite(chirp) and math.isfinite(carrier)):
        raise SettingsError(f"chirp and carrier must be finite, not {chirp} and {carrier}")
    squares = indices.astype(np.float64) ** 2
    if abs(chirp.imag) * squares.max(initial=0) > _MAX_LOG_GAIN:
        raise SettingsError(
            f"the complex chirp {chirp:.3g} outgrows floating point: "
            f"keep the record within {int(math.sqrt(_MAX_LOG_GAIN / abs(chirp.imag)))} samples of n = 0"
        )
    phase = _phase(float(chirp.real), indices.astype(np.uint64) ** 2, squares)
    if carrier:
        phase -= _phase(float(carrier), indices.astype(np.uint64), indices)
    return np.exp(1j * phase - chirp.imag * squares)


def _phase(angle: float, wrapped_counts: NDArray[np.uint64], counts: NDArray) -> NDArray[np.float64]:
    """`angle` times `counts`, less whole turns. `wrapped_counts` are the same counts, exact modulo 2⁶⁴."""
    exact_step = Fraction(angle) / Fraction(math.tau) * _TURN
    step = round(exact_step)
    # An angle that is the nearest float to a whole step came from the hardware's register, and stands for that step.
    from_register = float(Fraction(math.tau) * step / _TURN) == angle
    remainder = 0.0 if from_register else float(exact_step - step)
    # Whole turns drop out as the 64-bit product wraps.
    wrapped = (wrapped_counts * np.uint64(step % _TURN)).view(np.int64)
    return (wrapped + remainder * counts) * (math.tau / _TURN)
