"""Telling the user which samples can't be trusted, why, and what to do about it."""

import math
from collections.abc import Iterator

from lsdq.errors import InputError
from lsdq.reconstruction.job import Job
from lsdq.reconstruction.methods import Decoded
from lsdq.reconstruction.results import Doubt
from lsdq.reconstruction.retiming import bits_per_output
from lsdq.recovery import Cause, spans
from lsdq.recovery.spans import Span

_REMEDIES = {
    Cause.DENSE_FOLDS: "check --threshold and --bandwidth, or give the converter a slower or smaller input",
    Cause.OVERLOAD: "give the converter a smaller input, or leave out its start-up with --window",
    Cause.DAMAGED_BITS: "check --order, the wiring and --edge",
    Cause.WRONG_SETTINGS: "check --order, --threshold, the chirp, the carrier and --bandwidth",
}
_IF_NO_FOLD, _IF_FOLD = "; if the converter has no fold, give --no-fold", "; if it folds, leave out --no-fold"


def is_intact(job: Job, decoded: Decoded) -> bool:
    """Whether the bits match any checksum that they have. If not, recovery must have flagged where they changed."""
    if job.bits.capture is None or job.bits.capture.matches_checksum():
        return True
    if not decoded.unreliable:
        raise InputError(
            f"{job.bits.path}: damaged: the bits no longer match core:sha512, and recovery can't tell where they "
            "changed; restore the data file, or remove that field to go on regardless"
        )
    return False


def doubts(job: Job, decoded: Decoded, kept: range, *, intact: bool) -> tuple[Doubt, ...]:
    """In order and apart, counted in the samples that are `kept`."""
    found, remedy = [], "start the record where the signal is well within the threshold"
    unreliable = spans.merged((span for span, _ in decoded.unreliable), within=-1)
    causes = {start: cause for (start, _), cause in decoded.unreliable}
    for span in unreliable:
        likely = causes[span[0]]  # where spans overlap, the first names the cause
        cause, remedy = _diagnosis(job, span, likely) if intact else (Cause.DAMAGED_BITS, Cause.DAMAGED_BITS.remedy)
        found.append((span, str(cause), remedy))
    step = 2 * (decoded.threshold or 0) / (job.framing.scale if job.framing else 1)
    adrift = f"right in shape, but the level may be off by a multiple of {step:.4g}"
    found += [(part, adrift, remedy) for span in decoded.unanchored for part in spans.complement(unreliable, *span)]

    ratio = bits_per_output(job.nominal.bit_rate, job.output_rate)

    def sample(bit: int) -> int:
        return min(max(math.ceil(bit / ratio) - kept.start, 0), len(kept))

    moved = (Doubt(sample(start), sample(stop), cause, remedy) for (start, stop), cause, remedy in found)
    return tuple(sorted(doubt for doubt in moved if doubt.start < doubt.stop))


def _diagnosis(job: Job, span: Span, likely: Cause) -> tuple[str, str]:
    """Recovery guesses from the bits alone. The file may know more: its gaps, or its settings and overloads."""
    if spans.overlaps(span, job.bits.gaps):
        return "bits were lost in recording", "record at a lower bit rate"
    if not (job.framing and job.bits.capture):
        return likely, _REMEDIES[likely] + (_IF_NO_FOLD if job.nominal.fold else _IF_FOLD)
    if job.bits.capture.overloads:
        return Cause.OVERLOAD, Cause.OVERLOAD.remedy
    if likely is Cause.WRONG_SETTINGS or not job.nominal.fold:
        return "a band too wide or too narrow for the signal", "raise the oversampling, or widen the bandwidth"
    if likely is Cause.DAMAGED_BITS:
        return "dense folds or damaged bits", f"{Cause.DENSE_FOLDS.remedy}; if that fails, check the device"
    return likely, likely.remedy


def warnings(job: Job, *, intact: bool) -> Iterator[str]:
    if (capture := job.bits.capture) is None:
        return
    if not capture.complete:
        of_all = f" of {job.framing.samples:,}" if job.framing else ""
        yield f"the capture is incomplete: it stops after {capture.samples:,}{of_all} bits, and so does the result"
    if not intact:
        yield "the capture is damaged: its bits no longer match their checksum, and slight changes may go unnamed"
    if capture.overloads:
        yield f"the loop's state saturated at {capture.overloads:,} converter samples"
