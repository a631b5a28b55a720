"""Capture and reconstruction in one, with the error against the input."""

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lsdq.acquisition.conversion import convert
from lsdq.acquisition.options import Options
from lsdq.acquisition.plan import Plan, make_plan
from lsdq.acquisition.upsampling import Samples
from lsdq.captures import Framing
from lsdq.captures.metadata import nominal_of
from lsdq.captures.nominal import Complete, Nominal
from lsdq.captures.paths import CapturePaths
from lsdq.link import Counters
from lsdq.reconstruction import methods
from lsdq.reconstruction.job import as_bits, check_band, settle
from lsdq.reconstruction.path import carry_out
from lsdq.reconstruction.results import Doubt, Reconstruction
from lsdq.reporting import Notify, Progress, ignore
from lsdq.signals import Signal
from lsdq_model.settings import Settings

# A CSV row is the longest form of an output sample.
_OUTPUT_BYTES_PER_SAMPLE = 64
_FEWEST_TO_ALIGN = 100  # samples; from fewer, the fit would take much of the noise too


@dataclass(frozen=True)
class Accuracy:
    """A result against its input, over every sample, in the input's units.

    `snr_db` counts the input's mean as signal and `ac_snr_db` does not; each is None where it has no finite value.
    `aligned_snr_db` allows for one gain, offset and slight delay, as a tone test does.
    """

    snr_db: float | None
    ac_snr_db: float | None
    mse: float
    max_error: float
    aligned_snr_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class RoundTrip(Reconstruction):
    """A reconstruction, with what made it and how close it came."""

    settings: Settings
    framing: Framing
    accuracy: Accuracy
    device: str
    counters: Counters


def run(
    signal: Signal,
    options: Options | None = None,
    *,
    port: str = "sim",
    baud: int | None = None,
    method: str | methods.OwnMethod = "stream",
    keep: str | os.PathLike[str] | None = None,
    packed: bool = False,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> RoundTrip:
    """Convert `signal` on the device at `port` and recover it. `keep` names a capture to leave behind.

    That one is packed only if `packed` says so. `method` is as for :func:`lsdq.reconstruct`.
    """
    plan = make_plan(signal, options or Options())
    check_band(plan.framing)
    nominal = Complete.of(nominal_of(plan.settings, plan.framing), plan.framing.converter_rate)
    decode = methods.choose(method, nominal, plan.framing.samples)
    output_bytes = len(signal.samples) * _OUTPUT_BYTES_PER_SAMPLE
    with capture_paths(keep) as paths:
        made = convert(
            plan,
            paths,
            packed=packed or keep is None,
            port=port,
            baud=baud,
            progress=progress,
            notify=notify,
            other_bytes=output_bytes,
        )
        try:
            result = carry_out(settle(as_bits(made.capture), Nominal(), None), decode, progress)
        except BaseException as error:
            error.add_note(f"The bits are in the capture {made.capture.path}, which `lsdq reconstruct` takes.")
            raise
    unreliable = tuple(sorted((*result.unreliable, *_unflagged_errors(signal, result, plan))))
    found: dict[str, Any] = vars(result) | {"unreliable": unreliable, "warnings": made.warnings + result.warnings}
    accuracy = measure(signal.samples, result.signal.samples)
    return RoundTrip(**found, accuracy=accuracy, device=made.device, counters=made.counters)


@contextmanager
def capture_paths(keep: str | os.PathLike[str] | None) -> Iterator[CapturePaths]:
    """Those of `keep`, or else of a capture that is removed afterwards."""
    if keep is not None:
        yield CapturePaths.of(keep)
        return
    with tempfile.TemporaryDirectory(prefix="lsdq-") as folder:
        try:
            yield CapturePaths.of(Path(folder, "capture"))
        except BaseException as error:
            error.__notes__ = []  # they would point to a capture that is about to be removed
            raise


def measure(reference: Samples, result: Samples) -> Accuracy:
    # Relative to the peak, so that squares stay within floating point whatever the units.
    unit = float(np.abs(reference).max()) or 1.0
    reference, error = reference / unit, (result - reference) / unit
    power, noise = (float(np.mean(np.abs(part) ** 2)) for part in (reference, error))

    def decibels(power: float, noise: float) -> float | None:
        return 10 * math.log10(power / noise) if power > 1e-30 and noise > 0 else None

    return Accuracy(
        snr_db=decibels(power, noise),
        ac_snr_db=decibels(float(np.var(reference)), noise),
        mse=noise * unit * unit,
        max_error=float(np.abs(error).max()) * unit,
        aligned_snr_db=decibels(power, _unexplained(error, reference)) if len(error) > _FEWEST_TO_ALIGN else None,
    )


def _unexplained(error: Samples, reference: Samples) -> float:
    """The error's mean square, less what a change of the reference's offset, gain and delay accounts for."""
    error, *causes = (part - part.mean() for part in (error, reference, np.gradient(reference)))
    products = np.array([[np.vdot(row, column) for column in (*causes, error)] for row in causes])
    for weight, cause in zip(np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=None)[0], causes, strict=True):
        error -= weight * cause
    return float(np.var(error))


def _unflagged_errors(signal: Signal, result: Reconstruction, plan: Plan) -> Iterator[Doubt]:
    """Folds can alias into a smooth signal that the bits describe just as well. Only the input shows that."""
    lost = math.sqrt(plan.survey.share_out_of_band) * plan.survey.modulus_peak
    wrong = np.abs(result.signal.samples - signal.samples) * plan.framing.scale > max(plan.settings.threshold, 8 * lost)
    for part in result.trusted():
        if wrong[part].any():
            first, last = (part.start + np.flatnonzero(wrong[part])[[0, -1]]).tolist()
            yield Doubt(first, last + 1, "far from the input", "raise the oversampling or widen the bandwidth")
