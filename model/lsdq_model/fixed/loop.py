"""The ΛΣΔ loop, with its state in the up-chirped frame."""

import numba
import numpy as np
from numpy.typing import NDArray

from lsdq_model import formats
from lsdq_model.settings import Words

INPUT_SHIFT = formats.FIRST_INTEGRATOR.fraction - formats.ENVELOPE.fraction
DECISION_SHIFT = formats.FIRST_INTEGRATOR.fraction - formats.DECISION.fraction
ROTATION_SHIFT = formats.CHIRP.fraction - formats.ROTATION.fraction

_FIRST_HIGHEST = formats.FIRST_INTEGRATOR.highest
_SECOND_HIGHEST = formats.SECOND_INTEGRATOR.highest


class Loop:
    """q = csgn(conj(m)·(y + ū + c₀x̄)), then x̄ += y − m·q and ū += x̄. In first order ū = 0 and c₀ = 1.

    Takes rows of `formats.ENVELOPE` and `formats.CHIRP`, and gives rows of bits, set for +1; csgn(0) is +1. Only the
    decision is truncated, so m·q = y − Δ²ū (first order: y − Δx̄) holds exactly while nothing saturates.
    `state` is the rows x̄ and ū, and `overloads` counts the samples at which any of it saturated.
    """

    def __init__(self, words: Words) -> None:
        self._second_order = bool(words.second_order)
        self._weight_shift = words.half_weight & words.second_order
        self.state = np.zeros((2, 2), np.int64)
        self.overloads = 0

    def process(self, folded: NDArray[np.int32], chirp: NDArray[np.int32]) -> NDArray[np.uint8]:
        bits, overloads = _modulate(folded, chirp, self._second_order, self._weight_shift, self.state)
        self.overloads += overloads
        return bits


@numba.njit(cache=True, nogil=True)
def _integrate(first: int, second: int, error: int, second_order: bool) -> tuple[int, int, bool]:
    """One rail's next x̄ and ū, and whether either saturated."""
    exact_first = first + error
    first = min(max(exact_first, ~_FIRST_HIGHEST), _FIRST_HIGHEST)
    exact_second = second + first if second_order else 0
    second = min(max(exact_second, ~_SECOND_HIGHEST), _SECOND_HIGHEST)
    return first, second, (first != exact_first) | (second != exact_second)


@numba.njit(cache=True, nogil=True)
def _modulate(
    folded: NDArray[np.int32], chirp: NDArray[np.int32], second_order: bool, weight_shift: int, state: NDArray[np.int64]
) -> tuple[NDArray[np.uint8], int]:
    first_real, first_imag = state[0]
    second_real, second_imag = state[1]
    bits = np.empty((len(folded), 2), np.uint8)
    overloads = 0
    for n in range(len(folded)):
        real, imag = folded[n, 0] << INPUT_SHIFT, folded[n, 1] << INPUT_SHIFT
        cosine, sine = chirp[n, 0], chirp[n, 1]

        sum_real = (real + second_real + (first_real >> weight_shift)) >> DECISION_SHIFT
        sum_imag = (imag + second_imag + (first_imag >> weight_shift)) >> DECISION_SHIFT
        coarse_cosine, coarse_sine = cosine >> ROTATION_SHIFT, sine >> ROTATION_SHIFT
        high_real = sum_real * coarse_cosine + sum_imag * coarse_sine >= 0
        high_imag = sum_imag * coarse_cosine - sum_real * coarse_sine >= 0
        bits[n, 0], bits[n, 1] = high_real, high_imag

        level_real, level_imag = 2 * high_real - 1, 2 * high_imag - 1
        error_real = real - (cosine * level_real - sine * level_imag)
        error_imag = imag - (cosine * level_imag + sine * level_real)
        first_real, second_real, clipped_real = _integrate(first_real, second_real, error_real, second_order)
        first_imag, second_imag, clipped_imag = _integrate(first_imag, second_imag, error_imag, second_order)
        overloads += clipped_real | clipped_imag
    state[0, 0], state[0, 1], state[1, 0], state[1, 1] = first_real, first_imag, second_real, second_imag
    return bits, overloads
