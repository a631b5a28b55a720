"""The method that runs the gateware receiver's twin, and so gives the words that a board would."""

import dataclasses
import math

import numpy as np

from lsdq.errors import InputError
from lsdq.receiver import ReceiverOptions, levels, receiver_settings
from lsdq.reconstruction.job import Job
from lsdq.reconstruction.methods import Decoded
from lsdq.recovery import Cause, spans
from lsdq.reporting import Progress
from lsdq_model.receiver.chain import Receiver
from lsdq_model.receiver.settings import DECIMATIONS, ReceiverSettings, Status


def decode(job: Job, progress: Progress, options: ReceiverOptions) -> Decoded:
    """Outside bits give the words as they are: the envelope, which stops short of the last bit by the latency."""
    if job.framing and job.framing.osr not in DECIMATIONS:
        raise InputError(f"the receiver needs an --osr of {', '.join(map(str, DECIMATIONS))}, not {job.framing.osr}")
    options = dataclasses.replace(options, output_rate=job.output_rate)
    settings = receiver_settings(job.nominal, options, bit_rate=job.nominal.bit_rate, rails=job.rails)
    twin, parts, bits = Receiver(settings), [], 0
    for rows, _ in job.blocks(progress):
        parts.append(twin.process(rows))
        bits += len(rows)
    if not settings.word_count(bits):
        raise InputError(f"the receiver gives its first word after {settings.latency + 1:,} bits; there are {bits:,}")
    words, status = (np.concatenate(column) for column in zip(*parts, strict=True))

    def flagged(flags: int) -> list[spans.Span]:
        step = settings.decimation
        return spans.around(np.flatnonzero(status & flags) * step, apart=step, before=0, after=step)

    unreliable = [(span, Cause.DENSE_FOLDS) for span in flagged(int(Status.UNLOCKED))]
    unreliable += [(span, Cause.OVERLOAD) for span in flagged(int(Status.OVERLOADED | Status.CLIPPED))]
    unreliable += [(spans.widened(gap, settings.latency), Cause.DAMAGED_BITS) for gap in job.bits.gaps]
    slips = [start for start, _ in (*flagged(int(Status.UNLOCKED | Status.OVERLOADED)), *job.bits.gaps)]
    samples = levels(words, settings)
    if job.framing:
        # The last words, which the receiver never gives, lie in the silence that lsdq puts after its input.
        samples = np.pad(samples, (0, math.ceil(bits / settings.decimation) - len(samples)), mode="edge")
        samples = job.nominal.down_chirp(samples, step=settings.decimation)
    return Decoded(
        samples=samples,
        bits=bits,
        threshold=settings.threshold if job.nominal.fold else None,
        folds=twin.counters["folds"],
        unreliable=unreliable,
        unanchored=[(min(slips), bits)] if slips and job.nominal.fold and not settings.dc_block else [],
        warnings=_warnings(job, settings, twin.counters["clips"]),
    )


def _warnings(job: Job, settings: ReceiverSettings, clips: int) -> tuple[str, ...]:
    found = {
        f"{clips:,} words saturated at ±{1 << settings.words().scale_log2} quantiser levels; raise --full-scale": clips,
        "the receiver gives the envelope, without the chirp or carrier": job.nominal.chirped and not job.framing,
        "the receiver starts from a fold count of 0, so the level is off by the input's first folds": job.start_folds,
    }
    return tuple(warning for warning, applies in found.items() if applies)
