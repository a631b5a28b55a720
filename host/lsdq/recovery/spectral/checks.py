"""Unfolds one rail, and tests the result in two ways that a wrong set of folds does not both pass."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.spectral.algorithm import low_pass
from lsdq.recovery.spectral.out_of_band import OutOfBand

_SIGMAS = 6.0
_SIGMAS_PER_MEDIAN = 1.48
# The rest are in steps of 2λ. Input noise may explain only so much, or a mass of mistakes would pass for noise.
_MOST_INPUT_NOISE = 0.02
# A lost fold must stand out from what is let pass.
_MOST_TOLERANCE = 0.4
_CROSSING_TOLERANCE = 0.2


@dataclass(frozen=True)
class Rail:
    """One unfolded rail."""

    counts: NDArray[np.int64]
    """The residue's change at each sample, in steps of 2λ."""
    unfolded: NDArray[np.float64]
    """The envelope plus shaped noise, with the first sample counted as unfolded."""
    excess: float
    """The worst sign of a mistake, over what a right unfolding may show: 1 at most when all is well."""
    patched_at_the_ends: bool
    """Whether made-up folds gather where the record's end meets its start, to cover a break there."""


def unfold(rail: NDArray, counts: NDArray, order: int, first_bin: int, step: float) -> Rail:
    band = OutOfBand(rail, order, first_bin)
    left, correlation = band.unfolded(step * counts)
    unfolded = np.cumsum(left) + rail[-1] - step * counts[0]
    envelope = low_pass(unfolded, first_bin - 1) / step
    # The loop's state hides on which side of the first sample a fold next to it lies, but the envelope shows it.
    if counts[np.arange(-1, order + 2)].any():
        misplaced = math.floor(envelope[0] + 0.5)
        envelope, unfolded, counts = envelope - misplaced, unfolded - misplaced * step, counts.copy()
        counts[:2] += misplaced, -misplaced
    strays = _stray_folds(envelope, counts)
    patched = 2 * np.sum(_near_the_ends(strays, band)) > len(strays)
    excess = max(
        _spectral_excess(band, correlation, step),
        # A few strays that leave the spectrum clean cancel each other within the band too.
        len(strays) / (4 + np.count_nonzero(counts) / 50) + patched,
        # Around a period, the folds add up to nothing.
        2 * abs(counts.sum()),
    )
    return Rail(counts, unfolded, excess, bool(patched))


def breaks_at_the_ends(rail: NDArray, counts: NDArray, order: int, first_bin: int, step: float) -> bool:
    """Whether the most that these folds leave unexplained lies where the record's end meets its start."""
    band = OutOfBand(rail, order, first_bin)
    return bool(_near_the_ends(np.abs(band.unfolded(step * counts)[1]).argmax(), band))


def _near_the_ends(instants: NDArray | np.integer, band: OutOfBand) -> NDArray[np.bool_]:
    return np.minimum(instants, band.length - instants) < min(math.pi / band.edge, band.length / 16)


def _spectral_excess(band: OutOfBand, correlation: NDArray, step: float) -> float:
    """A missed or misplaced fold leaves as much just above the signal's band as it spoils within it."""
    unexplained_height = np.abs(correlation) / band.kernel[0]
    shaped_noise = _SIGMAS / math.sqrt(band.kernel[0])
    input_noise = min(_SIGMAS * _SIGMAS_PER_MEDIAN * float(np.median(unexplained_height)), _MOST_INPUT_NOISE * step)
    half_a_sample = 0.5 * step * np.abs(np.diff(band.kernel)).max() / band.kernel[0]
    return unexplained_height.max() / min(max(shaped_noise, input_noise, half_a_sample), _MOST_TOLERANCE * step)


def _stray_folds(envelope: NDArray, counts: NDArray) -> NDArray[np.int64]:
    """Enough made-up folds can clean any spectrum, but true ones lie where the envelope, in steps, crosses ±(λ + H)."""
    instants = np.flatnonzero(counts)
    if len(instants) == 0:
        return instants
    folded_after = envelope - (np.cumsum(counts) - counts[0])
    movement = envelope[instants] - envelope[instants - 1]
    overshoot = np.sign(counts[instants]) * (folded_after[instants] - movement / 2) + 0.5
    hysteresis = np.clip(np.median(overshoot), 0, 0.5)
    return instants[np.abs(overshoot - hysteresis) > _CROSSING_TOLERANCE + np.abs(movement) / 2]
