"""The ways to decode bits. Each takes a :class:`Job` and gives a :class:`Decoded`; the rest of the path is shared."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq.captures.layout import squeezed
from lsdq.captures.nominal import Complete
from lsdq.errors import InputError
from lsdq.receiver import ReceiverOptions
from lsdq.reconstruction.job import Job
from lsdq.reconstruction.retiming import Retimer
from lsdq.recovery import Recovery, StreamRecovery, lowpass, spectral
from lsdq.recovery.result import Calibration, Cause
from lsdq.recovery.spans import Span
from lsdq.recovery.spectral.recovery import MOST_SAMPLES, check_length
from lsdq.recovery.spectral.time_domain import unfold_time_domain
from lsdq.reporting import Progress

OwnMethod = Callable[[NDArray[Any], Complete], ArrayLike]
"""A user's method. It takes the bits, as ±1 or ±1±j, and the nominal settings, and gives the signal at the bit rate."""

_FEWEST_CYCLES = 2  # a record shorter than this many times 1/bandwidth gets a wider low-pass


@dataclass(frozen=True, kw_only=True)
class Decoded:
    """The signal at the job's output rate, in quantiser levels, from so many `bits`.

    Spans count bits. They and the other fields mean what they do in a :class:`~lsdq.Recovery`.
    """

    samples: NDArray[Any]
    bits: int
    threshold: float | None
    folds: int = 0
    unreliable: list[tuple[Span, Cause]] = field(default_factory=list)
    unanchored: list[Span] = field(default_factory=list)
    error_rms: float | None = None
    calibration: Calibration | None = None
    warnings: tuple[str, ...] = ()


Decoder = Callable[[Job, Progress], Decoded]


def choose(
    method: str | OwnMethod,
    nominal: Complete,
    length: int | None,
    *,
    fold_count: int | None = None,
    bounds: tuple[int, int, int] | None = None,
    receiver: ReceiverOptions | None = None,
) -> Decoder:
    """Raises InputError if the method can't take this converter, or this `length` of bits where that is known."""
    if method in ("pencil", "prony", "time-domain") and not nominal.fold:
        return _stream
    if method in ("pencil", "prony"):
        if nominal.order > 2:
            raise InputError(f"the {method} method is for orders 1 and 2, not {nominal.order}; use --method stream")
        if length is not None:
            check_length(length)
        return functools.partial(_spectral, method=method, fold_count=fold_count, bounds=bounds)
    if fold_count is not None or bounds is not None:
        raise InputError("a fold count and bounds are for the methods pencil and prony; the others need neither")
    if callable(method):
        return functools.partial(_own, method=method)
    if method == "receiver":
        from lsdq.reconstruction.receiver import decode

        return functools.partial(decode, options=receiver or ReceiverOptions())
    if method not in _PLAIN:
        raise InputError(
            f"the method must be one of pencil, prony, receiver, {', '.join(_PLAIN)} or a function, not {method!r}"
        )
    return _PLAIN[method]


def _stream(job: Job, progress: Progress) -> Decoded:
    """The default method, in bounded memory."""
    retimer, count = Retimer(job.nominal, job.output_rate), 0
    recovery = StreamRecovery(**job.nominal.per_sample(), decimate=retimer.decimate, start_folds=job.start_folds)
    for rows, is_missing in job.blocks(progress):
        retimer.push(recovery.push(squeezed(rows), missing=is_missing))
        count += len(rows)
    retimer.push(recovery.finish())
    return _found(recovery, retimer.finish(count), count, recovery.fold_count)


def _spectral(job: Job, progress: Progress, **choices: Any) -> Decoded:
    """The paper's Algorithm 1."""
    bits, retimer = _whole(job, progress, limited=True), Retimer(job.nominal, job.output_rate)
    told = job.nominal.per_sample() | choices
    del told["hysteresis"], told["weight"], told["fold"]
    recovery = spectral.recover_spectral(bits, **told, decimate=retimer.decimate, start_folds=job.start_folds)
    retimer.push(recovery.signal)
    return _found(recovery, retimer.finish(len(bits)), len(bits), len(recovery.folds))


def _time_domain(job: Job, progress: Progress) -> Decoded:
    """The baseline that the paper compares with."""
    threshold = job.nominal.per_sample()["threshold"]
    if threshold is None:
        raise InputError("the time-domain method can't estimate λ; give --threshold, or use --method stream")
    bits = _whole(job, progress)
    rails, folds = zip(*(unfold_time_domain(rail, threshold) for rail in _envelope(job, bits)), strict=True)
    unchecked = "nothing checks the time-domain method's result, so a fold that it misses goes unnamed"
    samples = _filtered(job, rails, len(bits))
    return Decoded(samples=samples, bits=len(bits), threshold=threshold, folds=sum(folds), warnings=(unchecked,))


def _own(job: Job, progress: Progress, method: OwnMethod) -> Decoded:
    bits = _whole(job, progress)
    signal = np.asarray(method(bits, job.nominal))
    if signal.shape != bits.shape or signal.dtype.kind not in "iufc":
        raise InputError(
            f"the method must return one number for each of the {len(bits):,} bits, "
            f"not {signal.dtype.name} of shape {signal.shape}"
        )
    if not (is_finite := np.isfinite(signal)).all():
        raise InputError(f"the method returned {signal[is_finite.argmin()]} at bit {is_finite.argmin():,}")
    samples = _filtered(job, _envelope(job, signal), len(bits))
    return Decoded(samples=samples, bits=len(bits), threshold=job.nominal.per_sample()["threshold"])


_PLAIN: dict[str, Decoder] = {"stream": _stream, "time-domain": _time_domain}


def _whole(job: Job, progress: Progress, *, limited: bool = False) -> NDArray[Any]:
    """All the bits as ±1 or ±1±j. If they are `limited`, too many for Algorithm 1 are refused as soon as they show."""
    if job.bits.gaps:
        raise InputError(f"{job.bits.path} has gaps, which only the stream method can bridge")
    blocks, count = [np.empty((0, job.rails), np.int8)], 0
    for rows, _ in job.blocks(progress):
        blocks.append(rows)
        if (count := count + len(rows)) > MOST_SAMPLES and limited:
            check_length(count)
    check_length(min(count, MOST_SAMPLES))
    return np.concatenate(blocks).astype(np.float64).view(np.complex128 if job.rails == 2 else np.float64)[:, 0]


def _envelope(job: Job, signal: NDArray[Any]) -> list[NDArray[np.float64]]:
    """Rail by rail, of a signal at the bit rate."""
    envelope = job.nominal.up_chirp(signal)
    return [envelope.real, envelope.imag][: job.rails]


def _filtered(job: Job, rails: Iterable[NDArray[np.float64]], length: int) -> NDArray[Any]:
    """From an envelope at the bit rate to the signal at the output rate, through the stream method's low-pass."""
    nominal, retimer = job.nominal, Retimer(job.nominal, job.output_rate)
    band = max(nominal.bandwidth / nominal.bit_rate, _FEWEST_CYCLES / length)
    real, *imag = (lowpass.filtered(rail, band, nominal.order, retimer.decimate) for rail in rails)
    retimer.push(nominal.down_chirp(real + 1j * imag[0] if imag else real, step=retimer.decimate))
    return retimer.finish(length)


def _found(recovery: StreamRecovery | Recovery, samples: NDArray[Any], bits: int, folds: int) -> Decoded:
    return Decoded(
        samples=samples,
        bits=bits,
        threshold=recovery.threshold,
        folds=folds,
        unreliable=list(zip(recovery.unreliable, recovery.causes, strict=True)),
        unanchored=recovery.unanchored,
        error_rms=recovery.error_rms,
        calibration=recovery.calibration,
    )
