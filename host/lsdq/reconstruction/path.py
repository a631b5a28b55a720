"""The steps of a reconstruction, joined up."""

import dataclasses

from lsdq.captures.nominal import Nominal
from lsdq.reconstruction import doubts, methods, unframing
from lsdq.reconstruction.job import Job, Source, as_bits, settle
from lsdq.reconstruction.results import Reconstruction
from lsdq.reporting import Progress, ignore
from lsdq.signals import Signal
from lsdq.threads import one_blas_thread


def reconstruct(
    capture: Source,
    *,
    method: str | methods.OwnMethod = "stream",
    bandwidth: float | None = None,
    fold_count: int | None = None,
    bounds: tuple[int, int, int] | None = None,
    nominal: Nominal | None = None,
    output_rate: float | None = None,
    progress: Progress = ignore,
) -> Reconstruction:
    """Recover the signal in a capture, or in another converter's bits.

    `method` is a name, or a function ``method(bits, nominal)`` that returns the signal at the bit rate. `bandwidth`,
    in Hz, replaces the capture's. `fold_count` (K) and `bounds` (M₁, M₂, M₃) are for the paper's methods, "pencil" and
    "prony", which otherwise choose them. For another converter's bits, `nominal` has its settings, and sample k of the
    result lies k / `output_rate` seconds after the first bit.
    """
    job = settle(as_bits(capture), (nominal or Nominal()).updated(Nominal(bandwidth=bandwidth)), output_rate, method)
    return carry_out(job, methods.choose(method, job.nominal, None, fold_count=fold_count, bounds=bounds), progress)


@one_blas_thread()
def carry_out(job: Job, decode: methods.Decoder, progress: Progress) -> Reconstruction:
    capture, framing = job.bits.capture, job.framing
    if capture and framing:
        kept = unframing.input_part(capture, framing, job.bits.window)
        decoded = unframing.unframed(decode(job, progress), job, capture, framing)
        first_bit = job.skipped + kept.start * framing.osr
        start_time = framing.input_start_time + (first_bit - framing.origin) / framing.converter_rate
    else:
        decoded = decode(job, progress)
        kept, first_bit, start_time = range(len(decoded.samples)), 0, 0.0
    samples, intact = decoded.samples[kept.start : kept.stop], doubts.is_intact(job, decoded)
    first_index = job.nominal.first_index - job.skipped
    return Reconstruction(
        signal=Signal(samples if job.is_complex else samples.real, job.output_rate, start_time, tuple(job.bits.notes)),
        folds=decoded.folds,
        unreliable=doubts.doubts(job, decoded, kept, intact=intact),
        warnings=(*doubts.warnings(job, intact=intact), *decoded.warnings),
        error_rms=decoded.error_rms,
        calibration=decoded.calibration,
        nominal=dataclasses.replace(job.nominal, threshold=decoded.threshold, first_index=first_index),
        bits=job.skipped + decoded.bits,
        settings=capture.settings if capture and framing else None,
        framing=framing,
        _first_bit=first_bit,
        _analytic=samples if job.nominal.chirped else None,
    )
