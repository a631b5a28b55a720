"""Runs Algorithm 1 and the refinement over a few intervals, until the folds pass the checks."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.recovery.spectral.algorithm import TooManyFoldsError, find_folds, fold_spectrum
from lsdq.recovery.spectral.bounds import MOST_CHOSEN_BINS, USUAL_STEP, Bounds, choose_bounds
from lsdq.recovery.spectral.checks import Rail, unfold
from lsdq.recovery.spectral.exponentials import Method
from lsdq.recovery.spectral.heights import fit_step, typical_step, whole_folds
from lsdq.recovery.spectral.refinement import COARSEST_CORNER, refine

# A long record gets fewer attempts, so that failing takes seconds and not minutes.
_SAMPLES_IN_ALL_ATTEMPTS = 1 << 21


@dataclass(frozen=True)
class _Attempt:
    """Where to look for the folds, and the corner at which their refinement starts."""

    bounds: Bounds
    corner: float


@dataclass(frozen=True)
class Outcome:
    rails: list[Rail]
    step: float | None
    """2λ, or None if it was not given and nothing folded."""
    first_bin: int
    """The lowest bin taken to be free of the signal."""
    first_guess: list[NDArray[np.int64]]
    """Each rail's fold counts before they were refined."""

    @property
    def excess(self) -> float:
        return max(rail.excess for rail in self.rails)


def split_rails(samples: NDArray) -> list[NDArray]:
    return [samples.real, samples.imag] if np.iscomplexobj(samples) else [samples]


def search(
    envelope_bits: NDArray,
    order: int,
    highest_bin: int,
    method: Method,
    *,
    step: float | None,
    fold_count: int | None,
    bounds: Bounds | None,
) -> Outcome:
    """The first outcome that passes the checks, or else the one that comes closest."""
    if bounds is None:
        attempts = _attempts(len(envelope_bits), order, highest_bin, step, fold_count)
    else:
        attempts = [_Attempt(bounds, COARSEST_CORNER[order])]
    outcomes, refusals = [], []
    for attempt in attempts:
        try:
            outcomes.append(_try(envelope_bits, attempt, order, method, fold_count, step))
        except TooManyFoldsError as refusal:
            refusals.append(refusal)
            if attempt.bounds.width >= MOST_CHOSEN_BINS:
                break
        else:
            if outcomes[-1].excess <= 1:
                break
    if not outcomes:
        raise refusals[0]
    return min(outcomes, key=lambda outcome: outcome.excess)


def _attempts(length: int, order: int, highest_bin: int, step: float | None, fold_count: int | None) -> list[_Attempt]:
    coarse, noise = COARSEST_CORNER[order], step or USUAL_STEP
    attempts = [_Attempt(choose_bounds(length, order, highest_bin, noise=noise), coarse)]
    # A taper spreads the signal beyond its band, and a loop near overload is noisier than usual.
    others = [(2 * highest_bin, noise, coarse), (highest_bin, noise / 30, coarse / 8)]
    if step is None:
        others.append((highest_bin, 4 * noise, coarse))
    for signal_bins, other_noise, corner in others:
        with contextlib.suppress(InputError):
            other = _Attempt(choose_bounds(length, order, signal_bins, noise=other_noise), corner)
            if other not in attempts and other.bounds.width >= 2 * (fold_count or 0):
                attempts.append(other)
    return attempts[: max(1, _SAMPLES_IN_ALL_ATTEMPTS // length)]


def _try(
    envelope_bits: NDArray, attempt: _Attempt, order: int, method: Method, fold_count: int | None, step: float | None
) -> Outcome:
    rails, first_bin = split_rails(envelope_bits), attempt.bounds.first
    try:
        folds = _find(envelope_bits, attempt.bounds, order, method, fold_count)
    except TooManyFoldsError:
        # A short record with a known step is cheap enough for the refinement to search alone.
        if step is None or attempt.bounds.width >= MOST_CHOSEN_BINS:
            raise
        folds = [(np.zeros(0, np.int64), np.zeros(0))] * len(rails)

    step_is_known = step is not None
    if not step_is_known:
        # Prony's heights are too noisy to show the step unless the folds are few and far apart.
        steadier = folds if method == "pencil" else _find(envelope_bits, attempt.bounds, order, "pencil", fold_count)
        step = typical_step(np.concatenate([heights for _, heights in steadier]))
    counts = first_guess = [whole_folds(*found, step or math.inf, len(envelope_bits)) for found in folds]
    # An estimated step and the folds improve each other, so they take turns.
    for _ in range(1 if step_is_known else 2):
        if step is not None:
            pairs = zip(rails, counts, strict=True)
            counts = [refine(rail, guess, order, first_bin, step, attempt.corner) for rail, guess in pairs]
        if not step_is_known:
            step = fit_step(rails, counts, order, first_bin)
    pairs = zip(rails, counts, strict=True)
    unfolded = [unfold(rail, placed, order, first_bin, step or USUAL_STEP) for rail, placed in pairs]
    return Outcome(unfolded, step, first_bin, first_guess)


def _find(
    envelope_bits: NDArray, bounds: Bounds, order: int, method: Method, fold_count: int | None
) -> list[tuple[NDArray, NDArray]]:
    """Each rail's instants and heights. The paper's K counts both rails; without it they are easier taken apart."""
    rails = split_rails(envelope_bits)
    if fold_count is None:
        found = [find_folds(fold_spectrum(rail), order, bounds, method, None, rails=1) for rail in rails]
        return [(instants, heights.real) for instants, heights in found]
    instants, heights = find_folds(fold_spectrum(envelope_bits), order, bounds, method, fold_count, rails=len(rails))
    return [(instants, part) for part in split_rails(heights)[: len(rails)]]
