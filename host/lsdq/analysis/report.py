"""All that `lsdq analyse` measures, of a signal, a capture or another converter's bits."""

import dataclasses
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.acquisition.analytic import analytic, check_room, room
from lsdq.analysis import shaping
from lsdq.analysis.spectrum import Spectrum, hann, periodogram
from lsdq.analysis.tone import Tone, decibels, effective_bits, find_tone, measure_tone
from lsdq.analysis.unfolding import take_excerpt
from lsdq.bits import Bits
from lsdq.bits.recognition import read_either
from lsdq.captures.framing import FLAT_EDGE
from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError
from lsdq.reconstruction.job import Source, as_bits, is_framed
from lsdq.reconstruction.path import reconstruct
from lsdq.reconstruction.results import Reconstruction
from lsdq.recovery.result import Calibration
from lsdq.reporting import Progress, ignore
from lsdq.signals import Signal
from lsdq.threads import one_blas_thread
from lsdq_model.lct import up_chirp
from lsdq_model.loops import ORDERS
from lsdq_model.settings import Settings

_FEWEST_BINS = 8
_DEFAULT_OSR = 128
_CLEAR_RISE_DB = 20
# At this many samples in 1/bandwidth, none of the noise that the low-pass lets by aliases into the band.
_SAMPLES_PER_CYCLE = 4
_OF_ENVELOPE = "Measured the envelope, so frequencies are distances from the carrier or the chirp."


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """Levels are in the signal's units, or in quantiser levels for another converter's bits, and frequencies in Hz.

    What needs a tone is None without one, and what needs bits is None for a signal. `noise_density` is per √Hz,
    `noise_slope` is in dB a decade, and `fold_rate` counts both rails' folds a second. `recovered` is the signal that
    bits gave, with its `unreliable` spans. A complex tone's image counts as distortion, as harmonic −1.
    """

    rate: float
    samples: int
    bandwidth: float
    offset: float
    rms: float
    peak: float
    noise_density: float
    frequency: float | None = None
    amplitude: float | None = None
    sndr_db: float | None = None
    snr_db: float | None = None
    sfdr_db: float | None = None
    thd_db: float | None = None
    enob: float | None = None
    image_rejection_db: float | None = None
    harmonics_db: dict[int, float] = field(default_factory=dict)
    noise_slope: float | None = None
    implied_order: int | None = None
    fold_rate: float | None = None
    recovered: Reconstruction | None = None
    notes: tuple[str, ...] = ()
    # For the figure.
    _spectrum: Spectrum = field(repr=False)
    _tone: Tone | None = field(default=None, repr=False)
    _density: shaping.Density | None = field(default=None, repr=False)

    @property
    def calibration(self) -> Calibration | None:
        return self.recovered.calibration if self.recovered else None

    @property
    def _is_flagged(self) -> bool:
        return bool(self.recovered and self.recovered.unreliable)


@one_blas_thread()
def analyse(
    source: Signal | Source,
    *,
    bandwidth: float | None = None,
    full_scale: float | None = None,
    nominal: Nominal | None = None,
    progress: Progress = ignore,
) -> Analysis:
    """Measure a signal, or the one in a capture or in bits, from 0 to `bandwidth` Hz.

    `full_scale` is the largest amplitude that the converter takes. ENOB refers to it, or else to the tone's own.
    `nominal` describes the converter that made the bits.
    """
    if isinstance(source, str | os.PathLike):
        source = read_either(Path(source), are_bits=nominal is not None and describes_converter(nominal))
    if full_scale is not None and not 0 < full_scale < math.inf:
        raise InputError(f"--full-scale must be above 0, not {full_scale:g}")
    nominal = (nominal or Nominal()).updated(Nominal(bandwidth=bandwidth))
    if not isinstance(source, Signal):
        return _of_bits(as_bits(source), nominal, full_scale, progress)
    if describes_converter(nominal):
        raise InputError("this is a signal, not bits, so only --bandwidth and --carrier apply")
    if nominal.bandwidth and nominal.bandwidth > source.rate / 2:
        raise InputError(f"the bandwidth must be at most half the rate, {source.rate / 2:g} Hz")
    samples, rate, carrier = source.samples, source.rate, math.tau * (nominal.carrier or 0) / source.rate
    if not carrier:
        return _of_samples(samples, rate, nominal.bandwidth or rate / 2, full_scale, source.notes)
    band = (nominal.bandwidth or 0) / rate
    if not np.iscomplexobj(samples):
        check_room(samples, 0.0, carrier, band, rate)
        samples = analytic(samples, 0.0, carrier, band := band or room(samples, 0.0, carrier))
    envelope = up_chirp(samples, 0.0, carrier=carrier)
    return _of_samples(envelope, rate, (band or 0.5) * rate, full_scale, (*source.notes, _OF_ENVELOPE))


def describes_converter(nominal: Nominal) -> bool:
    """Whether it says more than where the signal lies, and so can only be about bits."""
    return bool(nominal.stated().keys() - {"bandwidth", "carrier"})


def _of_samples(
    samples: NDArray[Any], rate: float, bandwidth: float, full_scale: float | None, notes: tuple[str, ...]
) -> Analysis:
    band, is_complex = bandwidth / rate, np.iscomplexobj(samples)
    if band * len(samples) < _FEWEST_BINS:
        raise InputError(
            f"the record lasts {band * len(samples):.3g} times 1/bandwidth, and a spectrum needs "
            f"{_FEWEST_BINS}; lengthen it or widen the band"
        )
    # Relative to the peak, so that squares stay within floating point whatever the units.
    peak = float(np.abs(samples).max())
    record = samples / (peak or 1)
    window = hann(len(record))
    spectrum = periodogram(record, window)
    in_band, offset = spectrum.within(band), np.average(record, weights=window)
    # The median passes over whatever signal fills less than half of the band. For noise it is ln 2 of the mean.
    noise = float(np.median(in_band.power)) / math.log(2) * len(in_band.power)
    tone = None
    of_tone: dict[str, Any] = {}
    if np.ptp(record) and (frequency := find_tone(record, in_band, band)) is not None:
        tone = measure_tone(record, frequency, band)
        notes = (*notes, *_cautions(tone))
        noise, amplitude = tone.noise, peak * math.sqrt(tone.power * (1 if is_complex else 2))
        of_tone = {name: getattr(tone, name) for name in ("sndr_db", "snr_db", "sfdr_db", "thd_db")} | {
            "frequency": tone.frequency * rate,
            "amplitude": amplitude,
            "enob": effective_bits(tone.sndr_db) + math.log2((full_scale or amplitude) / amplitude),
            "image_rejection_db": decibels(tone.power, tone.harmonics[-1][1]) if -1 in tone.harmonics else None,
            "harmonics_db": {number: decibels(power, tone.power) for number, (_, power) in tone.harmonics.items()},
        }
    return Analysis(
        rate=rate,
        samples=len(samples),
        bandwidth=bandwidth,
        offset=peak * float(abs(offset) if is_complex else offset),
        rms=peak * float(record.std()),
        peak=peak,
        noise_density=peak * math.sqrt(noise / (bandwidth * (2 if is_complex else 1))),
        notes=notes,
        _spectrum=tone.rest if tone else spectrum,
        _tone=tone,
        **of_tone,
    )


def _cautions(tone: Tone) -> Iterator[str]:
    if tone.hidden:
        yield (
            f"The tone is near a simple fraction of the rate, so harmonics {', '.join(map(str, tone.hidden))} fall on "
            "the offset, the tone or a lower harmonic, and can't be told from it."
        )
    if tone.with_ends is not None:
        yield (
            "The error is larger towards the record's ends, so those were given less weight. With all samples alike, "
            f"SNDR is {decibels(tone.power, tone.with_ends):.1f} dB."
        )


def _of_bits(source: Bits, nominal: Nominal, full_scale: float | None, progress: Progress) -> Analysis:
    notes, output_rate = [], None
    if source.rate and not is_framed(source):
        nominal = source.nominal.updated(nominal)
        if nominal.bandwidth is None:
            nominal = dataclasses.replace(nominal, bandwidth=source.rate / (2 * _DEFAULT_OSR))
            notes.append(f"Took the band of an osr of {_DEFAULT_OSR}. Choose with --bandwidth.")
        assert nominal.bandwidth
        output_rate = source.rate / max(1, int(source.rate / (_SAMPLES_PER_CYCLE * nominal.bandwidth)))

    def measured(nominal: Nominal) -> Analysis:
        result = reconstruct(source, nominal=nominal, output_rate=output_rate, progress=progress)
        return _of_recovered(source, result, full_scale, notes, progress)

    analysis = measured(nominal)
    order, is_open = analysis.implied_order, not is_framed(source) and nominal.order is None
    if not (is_open and order in ORDERS and order != Settings.order):
        return analysis
    again = measured(dataclasses.replace(nominal, order=order))
    if again.implied_order != order:
        note = "The order that the noise implies is unsure, since it changes with the order assumed. Give --order."
    elif not again._is_flagged or analysis._is_flagged:
        analysis, note = again, f"Recovered as order {order}, which the noise implies. Choose with --order."
    else:
        note = f"Recovered as order {Settings.order}, since order {order} gave unreliable spans. Give --order."
    return dataclasses.replace(analysis, notes=(*analysis.notes, note))


def _of_recovered(
    source: Bits, result: Reconstruction, full_scale: float | None, notes: list[str], progress: Progress
) -> Analysis:
    signal, bit_rate, bandwidth = result.signal, result.bit_rate, result.nominal.bandwidth
    if result.framing:  # above the flat edge a capture does not hold its input
        bandwidth = min(result.framing.bandwidth * bit_rate, FLAT_EDGE * signal.rate)

    whole = slice(0, len(signal.samples))
    part = max(result.trusted(), key=lambda stretch: stretch.stop - stretch.start, default=whole)
    part = part if (part.stop - part.start) * bandwidth / signal.rate >= _FEWEST_BINS else whole
    notes = [*signal.notes, *notes]
    if part != whole:
        notes.append(f"Measured samples {part.start:,} to {part.stop:,}, the longest stretch that can be trusted.")
    if result.nominal.chirped:
        notes.append(_OF_ENVELOPE)

    bits = result.bits_under(part)
    excerpt = take_excerpt(source, result, bits, progress)
    fold_rate = result.folds * signal.rate / len(signal.samples)
    if result.framing and (source.window or len(excerpt.rails[0]) == len(bits)):  # many folds lie outside the signal
        fold_rate = sum(map(len, excerpt.folds)) * bit_rate / len(excerpt.rails[0])
    density = shaping.loop_noise(excerpt)
    shape = shaping.fit_shaping(density)
    order = shape.order if shape else 1 if shaping.idles_at_first_order(excerpt) else None
    if shape and shape.has_spread_zeros:
        edge = float(f"{shape.start * bit_rate:.2g}")
        notes.append(f"The loop's zeros are spread over about {edge:g} Hz. The slope is that far beyond them.")
    elif shape and shape.rise < _CLEAR_RISE_DB:
        notes.append(
            f"Only {shape.rise:.0f} dB of the shaped noise stand clear of other errors, so its order is unsure."
        )
    return dataclasses.replace(
        _of_samples(result.envelope()[part], signal.rate, bandwidth, full_scale, tuple(notes)),
        noise_slope=shape.slope if shape else None,
        implied_order=order,
        fold_rate=fold_rate,
        recovered=result,
        _density=density,
    )
