"""Deciding, before a device is touched, how a signal goes through the converter."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.acquisition import padding, upsampling
from lsdq.acquisition.analytic import analytic, check_room
from lsdq.acquisition.options import FULL_SCALE, MAX_OSR, Options, loop_settings
from lsdq.acquisition.survey import Survey, survey
from lsdq.acquisition.tuning import spelt, tuned
from lsdq.acquisition.upsampling import CIC_BAND, Samples
from lsdq.captures.framing import BAND_EDGE, WIDEST_UNFOLDED, Framing, band_edge
from lsdq.errors import InputError
from lsdq.signals import Signal
from lsdq.threads import one_blas_thread
from lsdq_model import formats
from lsdq_model.lct import down_chirp, up_chirp
from lsdq_model.settings import Settings

# What `--osr auto` provides, by order: converter samples between folds at the steepest slope, well clear of
# recovery's `least_fold_spacing`; and the oversampling of a full-band input, which from second order on leaves the
# noise at least 95 dB below a recording at the default peak.
AUTO_FOLD_SPACING = {1: 64, 2: 32, 3: 32, 4: 50}
_AUTO_FULL_BAND_OSR = {1: 256, 2: 256, 3: 128, 4: 128}
_AUTO_WIDE_INPUT_OSR = 128


@dataclass(frozen=True)
class Plan:
    """All that is fixed before a run. `envelope` is scaled, at the input's rate, and `lead` samples longer each end.

    `options` have no `auto` left but the osr, and `notes` say what was found for them.
    """

    signal: Signal
    notes: tuple[str, ...]
    options: Options
    settings: Settings
    framing: Framing
    envelope: Samples
    lead: int
    survey: Survey
    cic_band: float

    @property
    def fold_spacing(self) -> float:
        """Converter samples between folds at the steepest slope."""
        return _fold_spacing(self.survey, self.settings) * self.framing.osr

    @property
    def osr_for_spacing(self) -> int:
        """The least power of two that would put this input's folds far enough apart."""
        return _osr_for_spacing(self.survey, self.settings)

    def words(self) -> Iterator[NDArray[np.int32]]:
        """What the device is sent, block by block."""
        interpolation = self.settings.interpolation
        factor = self.framing.osr // interpolation
        correction = upsampling.droop_correction(interpolation, self.cic_band)
        margin = len(correction) // 2
        shaped = self.settings.order > 2 and interpolation > 1
        for start, stop in upsampling.block_ranges(self.framing.samples // interpolation):
            block = upsampling.upsample(self.envelope, factor, start - margin, stop + margin)
            if self.settings.chirped:
                chirp, carrier = self.settings.chirp * interpolation**2, self.settings.carrier * interpolation
                block = down_chirp(block, chirp, carrier=carrier, first_index=start - margin - self.lead * factor)
            block = np.convolve(block, correction, mode="valid")
            # The words are oversampled only a few times, so their rounding would hide what a high order gains.
            yield formats.quantise(upsampling.shape_rounding(block) if shaped else block)


@one_blas_thread()
def make_plan(signal: Signal, options: Options, *, cic_band: float = CIC_BAND) -> Plan:
    """Scale and pad the signal, and choose what was left open. Raises InputError for what can't be run.

    A wider `cic_band` leaves more of the interpolation to the device: fewer words are sent, and images are stronger.
    """
    if not (isinstance(signal, Signal) and isinstance(options, Options)):
        raise InputError("give an lsdq.Signal(samples, rate), or one from lsdq.read_signal, and then lsdq.Options")
    asked, options = options, tuned(signal, options)
    assert options.bandwidth != "auto"
    loop, length = loop_settings(options), len(signal.samples)
    band = band_edge(options.bandwidth, signal.rate)
    chirp, carrier = options.per_sample(signal.rate)
    record, scale = _scaled(signal, options, band)

    # An automatic osr usually turns out to be the one that was surveyed.
    @functools.lru_cache(maxsize=1)
    def prepare(chirp: float, carrier: float, osr: int) -> tuple[Samples, Survey]:
        rotating = bool(chirp or carrier)
        envelope = _padded(up_chirp(record, chirp, carrier=carrier) if rotating else record, band, osr, options)
        return envelope, survey(envelope, record, band, upsampled=osr > 1, rotating=rotating)

    if options.osr is None:
        least = _osr_for_noise(band + _farthest(chirp, carrier, 0, length), loop.order)
        found = prepare(chirp, carrier, max(least, 2))[1]
        osr = max(least, _osr_for_spacing(found, loop), _AUTO_WIDE_INPUT_OSR if found.exceeds_band else 1)
        if osr > MAX_OSR:
            raise InputError(f"resolving these folds takes an osr of {osr}, and the limit is {MAX_OSR}; lower the peak")
    else:
        osr = int(options.osr)
    if abs(chirp) > math.pi * osr**2:
        raise InputError(f"the chirp sweeps the converter's whole band in one sample at osr {osr}; t is in seconds")
    if abs(carrier) > math.pi * osr:
        raise InputError(f"at osr {osr} the carrier must be within ±{osr * signal.rate / 2:g} Hz, half the bit rate")
    loop = dataclasses.replace(loop, chirp=chirp / osr**2, carrier=carrier / osr)
    # The rounded values, so that the converter's up-chirp gives back exactly this envelope.
    envelope, found = prepare(loop.chirp * osr**2, loop.carrier * osr, osr)

    lead = (len(envelope) - length) // 2
    interpolation = _interpolation(osr, BAND_EDGE + _farthest(chirp, carrier, -lead, length + lead), cic_band)
    _check_headroom(found, options.peak, cic_band if interpolation > 1 else 0)
    origin = lead * osr + upsampling.cic_delay(interpolation)
    granule = math.lcm(interpolation, formats.SAMPLES_PER_BYTE)
    framing = Framing(
        input_rate=signal.rate,
        input_length=length,
        input_is_real=not np.iscomplexobj(signal.samples),
        input_start_time=signal.start_time,
        scale=scale,
        osr=osr,
        origin=origin,
        bandwidth=band / osr,
        occupied_bandwidth=(BAND_EDGE if found.exceeds_band and BAND_EDGE / osr <= WIDEST_UNFOLDED else band) / osr,
        samples=-(-(origin + (length + lead) * osr) // granule) * granule,
    )
    settings = dataclasses.replace(loop, first_index=-origin, interpolation=interpolation)
    notes = (f"found in the input: {spelt(options)}",) if options is not asked else ()
    return Plan(signal, notes, options, settings, framing, envelope, lead, found, cic_band)


def _scaled(signal: Signal, options: Options, band: float) -> tuple[Samples, float]:
    """The record at its peak, and the factor that took it there. A real one on a carrier is made analytic."""
    scale = options.peak / (float(np.abs(signal.samples).max()) or options.peak)
    if not math.isfinite(scale):
        raise InputError("the input's values are too small to scale up in floating point")
    record, (chirp, carrier) = signal.samples * scale, options.per_sample(signal.rate)
    if not options.makes_analytic(record):
        return record, scale
    check_room(record, chirp, carrier, band if options.bandwidth else 0, signal.rate)
    record = analytic(record, chirp, carrier, band)
    shrink = options.peak / (float(np.abs(record).max()) or options.peak)
    return record * shrink, scale * shrink


def _padded(envelope: Samples, band: float, osr: int, options: Options) -> Samples:
    # Without the fold, a continuation that outgrew the record would overload the loop.
    ceiling = min(options.peak * (2 if options.fold else 1.05), max(0.85 * FULL_SCALE, options.peak))
    return padding.pad(envelope, band, osr, ceiling=ceiling)


def _farthest(chirp: float, carrier: float, first: int, last: int) -> float:
    """How far from 0 the carrier and the chirp go between two samples, in cycles per sample."""
    return max(abs(carrier - 2 * chirp * index) for index in (first, last)) / math.tau


def _fold_spacing(found: Survey, settings: Settings) -> float:
    """In input samples."""
    folds = settings.fold and found.rail_peak >= settings.threshold + settings.hysteresis
    return 2 * settings.threshold / found.steepest_slope if folds else math.inf


def _osr_for_spacing(found: Survey, settings: Settings) -> int:
    return _power_of_two_above(AUTO_FOLD_SPACING[settings.order] / _fold_spacing(found, settings))


def _osr_for_noise(highest_frequency: float, order: int) -> int:
    # The sweep counts here, though the loop follows it for free: the link must carry it anyway, and the interpolator
    # turns those samples into lower noise at no cost in time.
    return _power_of_two_above(_AUTO_FULL_BAND_OSR[order] * min(highest_frequency / BAND_EDGE, 1))


def _power_of_two_above(value: float) -> int:
    return 1 << math.ceil(math.log2(max(value, 1)))


def _interpolation(osr: int, highest_frequency: float, cic_band: float) -> int:
    """As much of the oversampling as the CIC can do cleanly, since each factor of two halves the upstream traffic."""
    factor = min(osr & -osr, formats.MAX_INTERPOLATION)
    while factor > 1 and highest_frequency * factor > cic_band * osr:
        factor //= 2
    return factor


def _check_headroom(found: Survey, peak: float, cic_band: float) -> None:
    # The droop correction lifts the top of the band.
    highest = found.highest_word / float(np.sinc(cic_band)) ** formats.CIC_ORDER
    if highest > FULL_SCALE:
        raise InputError(
            f"at a peak of {peak:g} the input can reach {highest:.4g} between its samples, and the converter takes "
            f"less than {math.ceil(FULL_SCALE)}; use a peak of {math.floor(peak * FULL_SCALE / highest)} or less"
        )
