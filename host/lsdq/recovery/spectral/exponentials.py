"""Finds the instants nₖ and heights cₖ in f[m] = Σₖ cₖ·exp(−j2π·m·nₖ/N), from consecutive bins m."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Method = Literal["pencil", "prony"]


def annihilating_roots(values: NDArray, count: int) -> NDArray[np.complex128]:
    """Prony's method: the roots of the filter with `count` + 1 taps that comes closest to annihilating `values`."""
    toeplitz = linalg.toeplitz(values[count:], values[count::-1])
    right_vectors = linalg.svd(toeplitz, full_matrices=len(toeplitz) <= count)[2]
    return np.roots(right_vectors[-1].conj()).astype(np.complex128)


def pencil_roots(values: NDArray, count: int) -> NDArray[np.complex128]:
    """Hua and Sarkar's matrix pencil: the eigenvalues of the one-row shift within the Hankel matrix's signal space."""
    gram = _hankel_gram(values, max(count + 1, _pencil_rows(len(values))))
    space = linalg.eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))[1]
    return linalg.eigvals(linalg.lstsq(space[:-1], space[1:])[0])


def find_instants(values: NDArray, count: int, length: int, method: Method) -> NDArray[np.int64]:
    """The `count` instants, rounded to samples of a record of `length` and sorted. Some may coincide."""
    if count == 0:
        return np.zeros(0, np.int64)
    roots = pencil_roots(values, count) if method == "pencil" else annihilating_roots(values, count)
    return np.sort(np.rint(-np.angle(roots) / math.tau * length).astype(np.int64) % length)


def fit_heights(values: NDArray, first_bin: int, instants: NDArray, length: int) -> NDArray[np.complex128]:
    """The least-squares heights, for `values` that start at `first_bin`."""
    bins = first_bin + np.arange(len(values))
    vandermonde = np.exp(-1j * math.tau / length * (np.outer(bins, instants) % length))
    return np.linalg.lstsq(vandermonde, values)[0]


def count_exponentials(values: NDArray, noise: float) -> int:
    """How many singular values of the Hankel matrix stand above those of noise with the RMS value `noise`."""
    rows = _pencil_rows(len(values))
    # A noise Hankel matrix's norm is about the highest peak of the noise's periodogram.
    limit = noise**2 * rows * math.log(len(values))
    return int(np.sum(linalg.eigvalsh(_hankel_gram(values, rows)) > limit))


def most_exponentials(bin_count: int) -> int:
    """The largest count that leaves enough noise singular values to tell that it is complete."""
    return 3 * _pencil_rows(bin_count) // 4


def _pencil_rows(bin_count: int) -> int:
    """Between a third and a half of the values gives the least variance, and fewer rows are quicker."""
    return 2 * bin_count // 5 + 1


def _hankel_gram(values: NDArray, rows: int) -> NDArray[np.complex128]:
    hankel = linalg.hankel(values[:rows], values[rows - 1 :])
    return hankel @ hankel.conj().T
