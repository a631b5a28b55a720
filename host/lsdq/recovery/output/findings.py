"""What the rails have found, put together for the caller."""

import math
from collections.abc import Sequence

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.model import IDEAL_RESPONSE, NO_THRESHOLD, Samples
from lsdq.recovery.output.envelope import Envelope
from lsdq.recovery.result import Calibration, Source, Trouble

# Errors of a level, and an rms noise, that still count as ideal: a few times the rounding of 16 fractional bits.
_IDEAL_LEVEL, _IDEAL_NOISE = 5e-5, 2e-4
# A response has started, or settled, within this part of a step.
_SETTLED = 2e-3
_REMARKABLE_DB = 20


def merged_troubles(envelopes: Sequence[Envelope], length: int) -> list[Trouble]:
    """Troubles that touch become one, with the cause of the first."""
    merged: list[Trouble] = []
    for trouble in sorted((t for envelope in envelopes for t in envelope.troubles), key=lambda t: (t.start, t.stop)):
        stop = min(trouble.stop, length)
        if merged and trouble.start <= merged[-1].stop:
            merged[-1] = Trouble(merged[-1].start, max(stop, merged[-1].stop), merged[-1].cause)
        elif trouble.start < stop:
            merged.append(Trouble(trouble.start, stop, trouble.cause))
    return merged


def error_rms_of(envelopes: Sequence[Envelope]) -> float | None:
    if not (envelopes and all(envelope.budget.samples for envelope in envelopes)):
        return None
    return math.sqrt(sum(_variances(envelopes).values()))


def _variances(envelopes: Sequence[Envelope]) -> dict[Source, float]:
    return {source: sum(envelope.budget.variance(source) for envelope in envelopes) for source in Source}


def calibration_of(envelopes: Sequence[Envelope], parameters: Parameters) -> Calibration:
    rails = [envelope.coarse for envelope in envelopes]
    counts = [np.arange(rail.counts[0], rail.counts[1] + 1) for rail in rails]
    levels = [rail.fit.levels(own) for rail, own in zip(rails, counts, strict=True)]
    steps = np.concatenate([np.empty(0), *map(np.diff, levels)])
    threshold = parameters.threshold or min((rail.fit.threshold for rail in rails), default=NO_THRESHOLD)
    if len(steps) and not all(rail.fit.is_nominal for rail in rails):
        threshold = float(steps.mean()) / 2

    # The rail that folds most shows the response and the hysteresis best.
    busiest = max(rails, key=lambda rail: rail.folds_seen, default=None)
    response = busiest.fit.response(moments=2) if busiest else IDEAL_RESPONSE
    # The second moment belongs somewhere within the response, and added at one sample it would look like a spike.
    shape = busiest.fit.response(moments=1) if busiest else IDEAL_RESPONSE
    hysteresis = busiest.folder.hysteresis if busiest and busiest.folds_seen else parameters.hysteresis
    samples = sum(envelope.budget.samples for envelope in envelopes)
    noise = math.sqrt(sum(envelope.budget.noise_power for envelope in envelopes) / max(1, samples))
    wandered, folds = sum(each.budget.wandered for each in envelopes), sum(rail.folds_seen for rail in rails)
    scatter = math.sqrt(wandered / max(1, folds)) / (2 * threshold)

    unclocked, variances = any(rail.folder.unclocked for rail in rails), _variances(envelopes)
    excess_db = 10 * math.log10(sum(variances.values()) / variances[Source.LOOP]) if variances[Source.LOOP] else 0.0

    as_told = np.abs(steps - 2 * (parameters.threshold or threshold)).max(initial=0) < _IDEAL_LEVEL
    as_told &= math.isclose(hysteresis, parameters.hysteresis, abs_tol=0.01)
    unsettled = np.flatnonzero((np.abs(shape) > _SETTLED) & (np.abs(shape - 1) > _SETTLED))
    return Calibration(
        threshold=threshold if parameters.fold and threshold != NO_THRESHOLD else None,
        levels=tuple(dict(zip(k.tolist(), own.tolist(), strict=True)) for k, own in zip(counts, levels, strict=True)),
        response=np.concatenate([[0.0], shape[unsettled[0] : unsettled[-1] + 1] if len(unsettled) else [], [1.0]]),
        settling=_time_constant(response),
        hysteresis=hysteresis,
        noise=noise,
        scatter=scatter,
        is_ideal=bool(as_told and response is IDEAL_RESPONSE and noise < _IDEAL_NOISE and not (scatter or unclocked)),
        unclocked=unclocked,
        excess_db=excess_db,
        excess_cause=max(variances, key=variances.__getitem__).value if excess_db >= _REMARKABLE_DB else None,
    )


def _time_constant(response: Samples) -> float:
    """τ of the exponential whose impulse response has the same variance, which is 1/(2·sinh(1/2τ))²."""
    impulse, time = np.diff(response, prepend=0), np.arange(len(response))
    variance = impulse @ (time - impulse @ time) ** 2
    return 0.5 / math.asinh(0.5 / math.sqrt(variance)) if variance > 0 else 0.0
