"""From a decoded capture to its input: the same band, units and length, lined up sample for sample."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from lsdq.captures import Capture, Framing
from lsdq.errors import InputError
from lsdq.reconstruction.job import Job
from lsdq.reconstruction.methods import Decoded
from lsdq.recovery import Cause, lowpass, spans

_CLEAR_LEVEL = 0.25  # of a fold
_TRANSITION = 0.4  # of the band
_STOP_DB = 120


def input_part(capture: Capture, framing: Framing, window: tuple[float, float] | None) -> range:
    """The decoded samples to keep: the input's, as far as their bits have arrived and they lie in the `window`."""
    length = framing.input_length
    if not capture.complete:
        reach = lowpass.reach(framing.occupied_bandwidth) + len(_narrowing_taps(framing)) // 2 * framing.osr
        if capture.samples <= (needed := framing.origin + reach):
            raise InputError(
                f"{capture.path} is incomplete: it stops at sample {capture.samples:,}, and the input's first sample "
                f"needs {needed + 1:,}"
            )
        length = min(length, math.ceil((capture.samples - needed) / framing.osr))
    times = np.array(window or (-math.inf, math.inf)) - framing.input_start_time
    first, stop = np.ceil(np.clip(times * framing.input_rate, 0, length).round(6)).astype(int).tolist()
    if first >= stop:
        raise InputError(
            f"--window leaves nothing of {capture.path}, which runs from {framing.input_start_time:g} s "
            f"to {framing.input_start_time + length / framing.input_rate:g} s"
        )
    lead = framing.origin // framing.osr
    return range(lead + first, lead + stop)


def unframed(decoded: Decoded, job: Job, capture: Capture, framing: Framing) -> Decoded:
    """The whole stream, at the right level, in the band that was asked for and in the input's units."""
    envelope = job.nominal.up_chirp(decoded.samples, step=framing.osr)
    decoded = dataclasses.replace(decoded, samples=envelope)
    if capture.complete and capture.settings.fold:
        decoded = _anchored_at_end(decoded, 2 * capture.settings.threshold, framing.osr)
    decoded = _narrowed(decoded, framing)
    return dataclasses.replace(
        decoded,
        samples=job.nominal.down_chirp(decoded.samples, step=framing.osr) / framing.scale,
        error_rms=decoded.error_rms and decoded.error_rms / framing.scale,
    )


def _anchored_at_end(decoded: Decoded, step: float, osr: int) -> Decoded:
    """The stream ends at zero, which fixes the level of its last stretch as the start fixes that of the first."""
    start = max((stop for (_, stop), _ in decoded.unreliable), default=0)
    first, level = math.ceil(start / osr), decoded.samples[-1] / step
    whole_folds = np.round(level)
    if first >= len(decoded.samples) or abs(level - whole_folds) > _CLEAR_LEVEL:
        return decoded
    if whole_folds and not (start and any(span[1] > start for span in decoded.unanchored)):
        # The count was carried from the start and does not come out, so a fold was missed, and nothing says where.
        return dataclasses.replace(decoded, unreliable=[((0, decoded.bits), Cause.DENSE_FOLDS)], unanchored=[])
    decoded.samples[first:] -= step * whole_folds
    return dataclasses.replace(decoded, unanchored=[span for span in decoded.unanchored if span[0] < start])


def _narrowed(decoded: Decoded, framing: Framing) -> Decoded:
    """Filter an envelope that is wider than the band asked for. The filter spreads each span's trouble.

    Folds can only be told from a signal whose whole band is allowed for, so such an input was unfolded at full width.
    """
    taps = _narrowing_taps(framing)
    if len(taps) == 1:
        return decoded
    from scipy import signal

    reach = len(taps) // 2 * framing.osr
    return dataclasses.replace(
        decoded,
        samples=signal.oaconvolve(decoded.samples, taps, mode="same"),
        unreliable=[(spans.widened(span, reach), cause) for span, cause in decoded.unreliable],
    )


def _narrowing_taps(framing: Framing) -> NDArray[np.float64]:
    """One tap if there is nothing to do."""
    band = framing.bandwidth * framing.osr
    if framing.bandwidth >= framing.occupied_bandwidth:
        return np.ones(1)
    from scipy import signal  # slow to load, and most runs have no use for it

    transition = min(_TRANSITION * band, 0.5 - band)
    count, beta = signal.kaiserord(_STOP_DB, 2 * transition)
    return signal.firwin(count | 1, band + transition / 2, window=("kaiser", beta), fs=1)
