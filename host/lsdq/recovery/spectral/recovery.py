"""Algorithm 1 as a recovery that can be relied on: it needs no K and no bounds, and says when it has failed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, special

from lsdq.errors import InputError
from lsdq.recovery.arguments import MIN_SAMPLES, Parameters, as_rows, signs
from lsdq.recovery.result import Cause, Recovery, fold_records
from lsdq.recovery.spectral.algorithm import check_record
from lsdq.recovery.spectral.bounds import USUAL_STEP, Bounds, as_bounds, highest_signal_bin
from lsdq.recovery.spectral.checks import Rail, breaks_at_the_ends
from lsdq.recovery.spectral.exponentials import Method
from lsdq.recovery.spectral.search import Outcome, search, split_rails
from lsdq.threads import one_blas_thread
from lsdq_model.lct import up_chirp
from lsdq_model.lct.chirps import chirp_at

MOST_SAMPLES = 1 << 21
# No loop within its range holds one bit this long.
_OVERLOADED_RUN = 200


@one_blas_thread()
def recover_spectral(
    bits: ArrayLike,
    *,
    method: Method = "pencil",
    order: int,
    chirp: float = 0.0,
    carrier: float = 0.0,
    bandwidth: float,
    decimate: int = 1,
    first_index: int = 0,
    threshold: float | None = None,
    start_folds: complex = 0j,
    fold_count: int | None = None,
    bounds: Bounds | Sequence[int] | None = None,
) -> Recovery:
    """Recover a record whose envelope is periodic, or tapers to zero at both ends as a capture's does.

    Algorithm 1 finds the folds, from `fold_count` (K) and `bounds` if they are given. Their heights are then rounded
    to 2λ, with λ estimated if `threshold` is None, and their instants refined. The method is global, so if the
    spectrum still shows a mistake the whole record is `unreliable`. A record that is not periodic, is too long, or has
    too many folds to count raises InputError.
    """
    told = Parameters(
        order=order,
        threshold=threshold,
        chirp=chirp,
        bandwidth=bandwidth,
        decimate=decimate,
        hysteresis=0.0,
        weight=None,
        fold=True,
        first_index=first_index,
        start_folds=start_folds,
    )
    order, decimate, first_index = told.order, told.decimate, told.first_index
    samples = _as_samples(bits)
    check_record(samples, order, bandwidth, method)
    real = chirp == 0 and carrier == 0 and not np.iscomplexobj(samples)
    envelope_bits = samples if real else up_chirp(samples, chirp, carrier=carrier, first_index=first_index)
    highest_bin = highest_signal_bin(bandwidth, len(samples))
    bounds = as_bounds(bounds)
    if bounds and bounds.first <= highest_bin:
        raise InputError(f"M₁ must lie above the signal's highest bin, {highest_bin}, and not at {bounds.first}")
    step = None if threshold is None else 2 * threshold

    outcome = search(envelope_bits, order, highest_bin, method, step=step, fold_count=fold_count, bounds=bounds)
    causes = _causes(outcome, samples, envelope_bits, order)

    rails = [_envelope(rail, outcome.first_bin, highest_bin) for rail in outcome.rails]
    envelope = rails[0] if real else rails[0] + 1j * rails[1]
    if start_folds:
        if outcome.step is None:
            raise InputError("nothing folded, so λ can't be estimated: start_folds needs a threshold")
        envelope += outcome.step * (start_folds.real if real else start_folds)
    signal = envelope[::decimate].copy()
    if not real:
        signal *= chirp_at(first_index + np.arange(0, len(samples), decimate), -chirp, -carrier)
    counts = np.array([rail.counts for rail in outcome.rails])
    counts[:, 0] = 0
    rail_of_fold, instants = np.nonzero(counts)
    return Recovery(
        signal=signal,
        folds=fold_records(instants, rail_of_fold, counts[rail_of_fold, instants]),
        threshold=outcome.step and outcome.step / 2,
        unreliable=[(0, len(samples))] * len(causes),
        causes=causes,
    )


def check_length(samples: int) -> None:
    """Raise InputError if :func:`recover_spectral` can't take a record this long."""
    if samples < MIN_SAMPLES:
        raise InputError(f"recovery needs at least {MIN_SAMPLES} samples, not {samples}")
    if samples > MOST_SAMPLES:
        raise InputError(
            f"the pencil and Prony methods take the record whole, up to {MOST_SAMPLES:,} samples, "
            f"and this one has {samples:,}: use the stream method"
        )


def _as_samples(bits: ArrayLike) -> NDArray:
    rows = as_rows(bits)
    check_length(len(rows))
    rails = signs(rows, 0)
    return rails[0] + 1j * rails[1] if len(rails) == 2 else rails[0].astype(np.float64)


def _causes(outcome: Outcome, samples: NDArray, envelope_bits: NDArray, order: int) -> list[Cause]:
    """Why the record can't be trusted, if it can't."""
    changes = [np.flatnonzero(np.diff(rail, prepend=0, append=0)) for rail in split_rails(samples)]
    longest_run = max(int(np.diff(rail_changes).max()) for rail_changes in changes)
    if outcome.excess <= 1 and longest_run < len(samples):
        return []
    if longest_run >= min(_OVERLOADED_RUN, len(samples)):
        return [Cause.OVERLOAD]
    # The refinement hides a break behind made-up folds, so it is also looked for with Algorithm 1's own.
    worst = int(np.argmax([rail.excess for rail in outcome.rails]))
    rail, guess = split_rails(envelope_bits)[worst], outcome.first_guess[worst]
    broken = breaks_at_the_ends(rail, guess, order, outcome.first_bin, outcome.step or USUAL_STEP)
    if broken or outcome.rails[worst].patched_at_the_ends:
        raise InputError(
            "the record is not periodic (its envelope's end does not join its start), or has too many folds there for "
            "Algorithm 1: use the stream method"
        )
    return [Cause.DENSE_FOLDS]


def _envelope(rail: Rail, first_bin: int, highest_bin: int) -> NDArray[np.float64]:
    """Step 8. Where the signal spreads beyond its band, the low-pass falls off gently, so as not to ring."""
    spectrum = fft.rfft(rail.unfolded)[:first_bin]
    spread = len(spectrum) - highest_bin - 1
    spectrum[highest_bin + 1 :] *= special.erfc(np.linspace(-3.5, 3.5, spread + 2)[1:-1]) / 2
    return fft.irfft(spectrum, len(rail.unfolded))
