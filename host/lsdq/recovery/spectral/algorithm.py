"""The paper's Algorithm 1, step by step and with nothing added but estimates of what the caller leaves out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from lsdq.errors import InputError
from lsdq.recovery.spectral.bounds import Bounds, as_bounds, choose_bounds, highest_signal_bin, shaped_noise
from lsdq.recovery.spectral.exponentials import (
    Method,
    count_exponentials,
    find_instants,
    fit_heights,
    most_exponentials,
)
from lsdq.threads import one_blas_thread
from lsdq_model.lct import down_chirp, up_chirp


class TooManyFoldsError(InputError):
    """The exponentials fill the interval, so that they can't even be counted."""


@dataclass(frozen=True)
class Estimate:
    """What a method of the paper makes of the bits. Nothing in it has been checked."""

    signal: NDArray
    """g̃, real for real bits without chirp."""
    residue: NDArray
    """ε̃, which starts from zero."""
    instants: NDArray[np.int64]
    """nₖ: the first sample after each fold. 0 stands for a fold between the record's end and its start."""
    heights: NDArray
    """cₖ: the residue's step at each instant."""


@one_blas_thread()
def algorithm_one(
    bits: ArrayLike,
    *,
    order: int,
    bandwidth: float,
    chirp: complex = 0.0,
    method: Method = "pencil",
    fold_count: int | None = None,
    bounds: Bounds | Sequence[int] | None = None,
) -> Estimate:
    """Recover one period of a signal from its bits, ±1±j or ±1, without knowing λ.

    `fold_count` is K, over both rails and once around the period. `order` serves only to estimate K and to choose
    the `bounds` when they are left out. As in the paper, nothing checks the result: `recover_spectral` does.
    """
    bits = np.asarray(bits)
    check_record(bits, order, bandwidth, method)
    real = chirp == 0 and not np.iscomplexobj(bits)
    envelope_bits = bits.astype(np.float64) if real else up_chirp(bits, chirp)
    highest_bin = highest_signal_bin(bandwidth, len(bits))
    bounds = as_bounds(bounds) or choose_bounds(len(bits), order, highest_bin)
    instants, heights = find_folds(fold_spectrum(envelope_bits), order, bounds, method, fold_count, rails=2 - real)
    heights = heights.real if real else heights
    residue = anti_difference(instants, heights, len(bits))
    envelope = low_pass(envelope_bits + residue, highest_bin)
    return Estimate(envelope if real else down_chirp(envelope, chirp), residue, instants, heights)


def check_record(bits: NDArray, order: int, bandwidth: float, method: str = "pencil") -> None:
    if bits.ndim != 1 or len(bits) == 0 or not np.isfinite(bits).all():
        raise InputError(f"bits must be a non-empty row of ±1±j or ±1, not an array of shape {bits.shape}")
    if order not in (1, 2):
        raise InputError(f"order must be 1 or 2, not {order}")
    if not 0 < bandwidth < 0.5:
        raise InputError(f"bandwidth must be between 0 and 0.5 cycles/sample, not {bandwidth}")
    if method not in ("pencil", "prony"):
        raise InputError(f"Algorithm 1's method must be 'pencil' or 'prony', not {method!r}")


def fold_spectrum(envelope_bits: NDArray) -> NDArray[np.complex128]:
    """Steps 1 to 3, from the up-chirped bits m·q: between M₁ and M₂ the result is f̂[m] = Σₖ cₖ·exp(−j2π·m·nₖ/N).

    The LCT difference filter ends with a down-chirp and the DLCT starts with an up-chirp, and step 3 divides by the
    DLCT's own factors. All that cancels, and leaves the DFT of a cyclic difference. The bits hold minus the residue.
    """
    return -fft.fft(envelope_bits - np.roll(envelope_bits, 1))


def find_folds(
    spectrum: NDArray, order: int, bounds: Bounds, method: Method, fold_count: int | None, *, rails: int
) -> tuple[NDArray[np.int64], NDArray]:
    """Steps 4 and 5: instants over [M₁, M₂), then heights over [M₁, M₃)."""
    length = len(spectrum)
    if bounds.instants_end > length:
        raise InputError(f"M₂ = {bounds.instants_end} lies beyond the record's {length} bins")
    values = spectrum[bounds.first : bounds.instants_end]
    if fold_count is None:
        fold_count = count_exponentials(values, math.sqrt(rails) * shaped_noise(bounds.instants_end, length, order))
        if fold_count > most_exponentials(bounds.width):
            raise TooManyFoldsError(
                f"the record has more folds than Algorithm 1 can separate in {bounds.width} bins "
                f"(about {most_exponentials(bounds.width)}), or the loop overloaded: use the stream method"
            )
    elif not (isinstance(fold_count, Integral) and 0 <= 2 * fold_count <= bounds.width):
        raise InputError(
            f"fold_count must be a whole number from 0 to half of M₂ − M₁, {bounds.width // 2}, not {fold_count}"
        )
    instants = find_instants(values, fold_count, length, method)
    heights_end = max(bounds.heights_end, bounds.first + fold_count)
    return instants, fit_heights(spectrum[bounds.first : heights_end], bounds.first, instants, length)


def anti_difference(instants: NDArray, heights: NDArray, length: int) -> NDArray:
    """Step 6: the residue, with the first sample counted as unfolded."""
    steps = np.zeros(length, heights.dtype)
    np.add.at(steps, instants, heights)
    steps[0] = 0
    return np.cumsum(steps)


def low_pass(envelope: NDArray, highest_bin: int) -> NDArray:
    """Step 8, for a periodic record, whose sinc kernel keeps the bins |m| ≤ M and nothing else."""
    if np.iscomplexobj(envelope):
        return low_pass(envelope.real, highest_bin) + 1j * low_pass(envelope.imag, highest_bin)
    return fft.irfft(fft.rfft(envelope)[: highest_bin + 1], len(envelope))
