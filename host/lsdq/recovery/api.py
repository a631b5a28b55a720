"""Recovery of a whole record in one call."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lsdq.errors import InputError
from lsdq.recovery.result import Recovery
from lsdq.recovery.stream import StreamRecovery


def recover(
    bits: ArrayLike,
    order: int = 2,
    threshold: float | None = 0.6,
    chirp: float = 0.0,
    bandwidth: float = 1e-4,
    decimate: int = 1,
    *,
    carrier: float = 0.0,
    hysteresis: float = 0.0,
    weight: float | None = None,
    fold: bool = True,
    first_index: int = 0,
    start_folds: complex = 0j,
    method: Literal["stream", "pencil", "prony"] = "stream",
) -> Recovery:
    """Recover a signal from the bits of a modulo sigma-delta converter, knowing nothing of its folds.

    Args:
        bits: ±1±j, real ±1, or rows of (real, imaginary). Real bits give a real signal.
        order: The loop's order, from 1 to 4.
        threshold: The nominal λ, in quantiser levels. None has it estimated.
        chirp: α in the up-chirp m[n] = exp(j(αn² − ωn)), in rad/sample².
        bandwidth: The one-sided edge of the envelope m·g, in cycles/sample.
        decimate: Keep every so-many-th sample of the result.
        carrier: ω in the same, in rad/sample: the frequency at which the signal lies at n = 0.
        hysteresis: H, if the converter folds at λ + H. It may be left out, at some cost in speed.
        weight: The quantiser's c₀, if known. It only helps to name the cause of a trouble.
        fold: False for a converter without the fold.
        first_index: n at the first bit.
        start_folds: The fold count k + jl at the first bit. Bits fix the envelope only up to a constant 2λ(k + jl).
        method: "stream", or the paper's Algorithm 1 with "pencil" or "prony", which needs a periodic record.

    Raises:
        InputError: The bits or a setting are unusable.
    """
    if method not in ("stream", "pencil", "prony"):
        raise InputError(f"method must be 'stream', 'pencil' or 'prony', not {method!r}")
    stream = StreamRecovery(
        order,
        threshold,
        chirp,
        bandwidth,
        decimate,
        carrier=carrier,
        hysteresis=hysteresis,
        weight=weight,
        fold=fold,
        first_index=first_index,
        start_folds=start_folds,
        keep_folds=True,
    )
    if method != "stream" and fold:
        from lsdq.recovery.spectral import recover_spectral

        return recover_spectral(
            bits,
            method=method,
            order=order,
            chirp=chirp,
            carrier=carrier,
            bandwidth=bandwidth,
            decimate=decimate,
            first_index=first_index,
            threshold=threshold,
            start_folds=start_folds,
        )
    signal = np.concatenate([stream.push(bits), stream.finish()])
    return Recovery(
        signal=signal,
        folds=stream.folds,
        threshold=stream.threshold,
        unreliable=stream.unreliable,
        causes=stream.causes,
        unanchored=stream.unanchored,
        calibration=stream.calibration,
        error_rms=stream.error_rms,
    )
