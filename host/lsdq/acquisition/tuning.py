"""Finding an input's carrier, chirp rate and bandwidth, for the options that were left to `auto`."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from lsdq.acquisition import padding
from lsdq.acquisition.analytic import analytic, room
from lsdq.acquisition.options import Options
from lsdq.acquisition.upsampling import Samples
from lsdq.captures.framing import BAND_EDGE
from lsdq.captures.transform import chirp_for
from lsdq.recovery import lowpass
from lsdq.signals import Signal
from lsdq_model.lct import up_chirp

# One rail's in-band noise is about this, times bandwidth^(2·order + 1), with the bandwidth in cycles a bit.
SHAPED_NOISE = {1: 13.0, 2: 5000.0, 3: 4.4e6, 4: 1.1e10}
_ROUNDING_NOISE = 2e-10  # times the bandwidth in cycles an input sample: what rounding to 24-bit words leaves
_USUAL_OSR, _LEAST_SWEPT_OSR = 256, 128  # of `--osr auto`; a carrier must lie within half the bit rate
# In cycles an input sample. A wider band gains little, and a narrower one needs far more padding than signal.
_WIDEST, _NARROWEST, _FEWEST_PERIODS = 0.3, 1e-4, 8
_MOST_OF_ROOM = 0.98  # leaves a margin for rounding the bandwidth
_BISECTIONS = 4  # to 4 % of the bandwidth
_KAISER_BETA, _LOBE = 16, 5  # the window, and the half-width of its main lobe in bins
_FLAT_WINDOW_TAPER = 128  # samples; it leaks next to nothing beyond 0.03 cycles a sample
_CLEAN = 1e-5  # noise with less than this share of the power is not worth keeping
_SAME_LEVEL = 1.5  # a ratio of powers that counts as no change; a sudden edge's spectrum halves with each octave


def tuned(signal: Signal, options: Options, *, may_lose: float = 0.0) -> Options:
    """The options with a number, or None, for each `auto`. `may_lose` is a share of the power that need not be held.

    A carrier or chirp gains nothing without its band, nor a sweep without its start, so `auto` spreads to those.
    """
    carrier, chirp_rate, bandwidth = options.carrier, options.chirp_rate, options.bandwidth
    if "auto" not in (carrier, chirp_rate, bandwidth):
        return options
    carrier = "auto" if carrier is None and chirp_rate == "auto" else carrier
    record = signal.samples / (np.abs(signal.samples).max() or 1)
    given = {"carrier": carrier, "chirp_rate": chirp_rate}
    plain: dict[str, Any] = {name: None if value == "auto" else value for name, value in given.items()}
    found: dict[str, Any] = plain | _track(record, signal.rate, given, options)
    if bandwidth is not None and bandwidth != "auto":
        trial = dataclasses.replace(options, **found)
        fits = np.iscomplexobj(record) or room(record, *trial.per_sample(signal.rate)) > bandwidth / signal.rate
        return trial if fits else dataclasses.replace(options, **plain)
    for choice in (found, plain)[: 1 + (found != plain)]:
        trial = dataclasses.replace(options, **choice, bandwidth=None)
        if band := _least_band(record, signal.rate, trial, may_lose):
            return dataclasses.replace(trial, bandwidth=float(f"{band * signal.rate:.3g}"))
    return trial


def spelt(options: Options) -> str:
    """The options that say where the signal lies, as on the command line."""
    values = {"carrier": options.carrier, "chirp-rate": options.chirp_rate, "bandwidth": options.bandwidth}
    given = (f"--{name} {value:.10g}" for name, value in values.items() if value is not None)
    return " ".join(given) or "the plain full band"


def _track(record: Samples, rate: float, given: dict[str, Any], options: Options) -> dict[str, float | None]:
    """For each `auto`, a value from the straight line that fits the instantaneous frequency best."""
    length, time = len(record), np.arange(len(record) - 1) + 0.5
    side = options.per_sample(rate)[1] or 1.0  # of 0 Hz, on which a real record is taken to lie
    whole = record if np.iscomplexobj(record) else analytic(record * np.hanning(length), 0.0, side, BAND_EDGE)
    turns = whole[1:] * whole[:-1].conj()  # their angle is the frequency
    if np.count_nonzero(turns) < _FEWEST_PERIODS:
        return {}
    found: dict[str, float | None] = {}
    if given["chirp_rate"] == "auto":
        # A sweep may wrap around at half the rate, so a spectrum finds the slope roughly first.
        spectrum = np.abs(fft.fft(turns, fft.next_fast_len(2 * length)))
        slope = math.tau * fft.fftfreq(len(spectrum))[spectrum.argmax()]
        rest = turns * np.exp(-1j * slope * time)
        angles, weights = np.angle(rest * rest.sum().conj()), np.abs(turns)
        slope += np.polyfit(time, angles, 1, w=np.sqrt(weights))[0]
        # An envelope's own wandering has a slope too. A true sweep accounts for much of the frequency's spread.
        spreads = [weights.sum() - abs(turns @ np.exp(-1j * trial * time)) for trial in (0, slope)]
        is_swept = spreads[0] > _SAME_LEVEL * spreads[1] + _CLEAN * weights.sum() / length
        found["chirp_rate"] = float(f"{slope * rate**2 / math.tau:.7g}") if is_swept else None
    if given["carrier"] == "auto":
        chirp = chirp_for((given | found)["chirp_rate"], options.transform, period=1 / rate)
        start = np.angle(turns @ np.exp(2j * chirp * time)) / math.tau
        if not np.iscomplexobj(record):
            # That is known only to a whole number of cycles. A pulse's frequency must be right where the pulse is.
            start -= round(start - chirp * np.average(time, weights=np.abs(turns)) / math.pi)
        hertz = round(start * rate, math.ceil(math.log10(10 * length / rate)))
        found["carrier"] = hertz or (0.0 if chirp and not np.iscomplexobj(record) else None)  # 0 makes it analytic
    return found


def _least_band(record: Samples, rate: float, options: Options, may_lose: float) -> float | None:
    """The narrowest band, in cycles a sample, that loses no more than the converter adds. None if that is wide."""
    (chirp, carrier), length, osr = options.per_sample(rate), len(record), options.osr or _USUAL_OSR
    is_band_pass = options.makes_analytic(record)
    # A real record's band has a mirror image, so it fills the spectrum at half the width.
    widest = min(_WIDEST / 2, _MOST_OF_ROOM * room(record, chirp, carrier)) if is_band_pass else _WIDEST
    if widest * length < _FEWEST_PERIODS or not np.ptp(record) or abs(carrier) > math.pi * min(osr, _LEAST_SWEPT_OSR):
        return None

    def envelope(samples: Samples, band: float) -> Samples:
        return up_chirp(analytic(samples, chirp, carrier, band) if is_band_pass else samples, chirp, carrier=carrier)

    # The window hides what happens near the record's ends, so this only says where to start.
    beyond = _power_beyond(envelope(record * (window := np.kaiser(length, _KAISER_BETA)), BAND_EDGE), window)
    # A burst at either end has its noise there too, which only a flat window sees.
    fall = padding.taper(min(_FLAT_WINDOW_TAPER, length // 2))
    flat = np.concatenate([fall[::-1], np.ones(length - 2 * len(fall)), fall])
    floor = max(_floor(beyond), _floor(_power_beyond(envelope(record * flat, BAND_EDGE), flat)))
    unwanted = 2 * floor + may_lose * np.mean(np.abs(envelope(record, BAND_EDGE)) ** 2)

    def allowed(band: Any) -> Any:
        noise = SHAPED_NOISE[options.order] * (band / osr) ** (2 * options.order + 1) + _ROUNDING_NOISE * band
        return unwanted + noise / options.peak**2

    losses: dict[float, float] = {}

    def holds(band: float) -> bool:
        losses[band] = _lost_power(envelope(record, band), band, osr)
        return losses[band] <= allowed(band)

    start = np.count_nonzero(beyond > allowed(np.arange(len(beyond)) / length)) / length
    if (low := max((start - _LOBE / length) / padding.TAPERED_BAND, _NARROWEST)) > _WIDEST:
        return None
    low = min(max(low, _FEWEST_PERIODS / length, 2 * lowpass.MIN_BANDWIDTH * osr), widest)
    # Where no band that fits holds it all, the best of them may still do better than the full band.
    band = _first_holding(holds, low, widest) or min(losses, key=losses.__getitem__)
    return band if losses[band] <= allowed(BAND_EDGE) else None


def _first_holding(holds: Callable[[float], bool], low: float, widest: float) -> float | None:
    """Search up by octaves, and then within the last one."""
    high = low
    while not holds(high):
        if high == widest:
            return None
        low, high = high, min(2 * high, widest)
    for _ in range(_BISECTIONS * (low < high)):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _lost_power(envelope: Samples, band: float, osr: int) -> float:
    """The mean square that a low-pass takes from the record, once that is padded as it will be for the converter."""
    padded = padding.pad(envelope, band, osr, ceiling=2 * np.abs(envelope).max())
    lead, spectrum = (len(padded) - len(envelope)) // 2, fft.fft(padded, fft.next_fast_len(len(padded)))
    beyond = np.clip((np.abs(fft.fftfreq(len(spectrum))) / band - 1) / (padding.TAPERED_BAND - 1), 0, 1)
    lost = fft.ifft(spectrum * np.sin(np.pi / 2 * beyond) ** 4, overwrite_x=True)[lead : lead + len(envelope)]
    return float(np.mean(np.abs(lost) ** 2))


def _power_beyond(windowed: Samples, window: Samples) -> Samples:
    """The mean square that lies at each bin's distance from 0, or further."""
    length = len(window)
    power = np.abs(fft.fft(windowed)) ** 2 / (length * (window @ window))
    return np.bincount(np.rint(np.abs(fft.fftfreq(length)) * length).astype(int), power)[::-1].cumsum()[::-1]


def _floor(beyond: Samples) -> float:
    """The faint power that doubling the band hardly wins back: noise, such as a file's own rounding."""
    near = beyond[: len(beyond) // 4]
    is_floor = (near < _CLEAN * beyond[0]) & (near < _SAME_LEVEL * beyond[: 2 * len(near) : 2])
    return float(near[is_floor].max(initial=0))
