"""A tone's purity, by the sine fit of IEEE Std 1241, which needs no whole number of cycles.

The tone, its harmonics and an offset are fitted by least squares and taken off. What is left within the band is noise.
Both steps use a Hann window, so that a modulator's far greater noise beyond the band does not leak into it. Where the
band is the whole spectrum, every sample's error counts alike, as in the standard.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.analysis.spectrum import Floats, Spectrum, hann, periodogram

HIGHEST_HARMONIC = 10  # the standard's default for THD
FEWEST_CYCLES = 3  # the window spreads an offset and a tone over two bins each

# A tone stands this far above the bins beside it: one bin of noise is 50 times the mean of twelve others about once in
# 10⁶ tries. It also holds a share of the band's power, or else is a few times any other line.
_PROMINENCE, _LEAST_SHARE, _DOMINANCE = 50, 0.1, 4
_CLEAR_SHARE = 0.9  # a line that holds this much needs no such proof
# A line at an end of the spectrum overlaps its mirror image, so only a close fit shows that it is a tone.
_EDGE_CYCLES, _EDGE_MISFIT = 1.5, 0.01
_BESIDE = np.r_[-8:-2, 3:9]
_RESOLVED_BINS = 1.5  # lines nearer than this can't be told apart
_SETTLED_CYCLES, _MOST_STEPS = 1e-9, 8
_BLOCK = 1 << 13
# A loop that is stuck gives no tone, or no noise; this keeps the ratios finite.
_FLOOR = math.sqrt(np.finfo(np.float64).tiny)


@dataclass(frozen=True, kw_only=True)
class Tone:
    """Frequencies are in cycles per sample, and all else is a mean square within the band.

    `harmonics` has the frequency, after any aliasing, and the power of each by its number. `unwanted` is noise and
    distortion, `noise` is the same without the harmonics, and `spur` is the largest line in it. `rest` is the
    whole spectrum of what the fit left. `hidden` are the harmonics that fall on the offset, the tone or a lower one.
    `with_ends` is what `unwanted` would be with no window, if errors near the record's ends make that clearly more.
    """

    frequency: float
    power: float
    harmonics: dict[int, tuple[float, float]]
    unwanted: float
    noise: float
    spur: float
    rest: Spectrum
    hidden: list[int]
    with_ends: float | None

    @property
    def sndr_db(self) -> float:
        return decibels(self.power, self.unwanted)

    @property
    def snr_db(self) -> float:
        return decibels(self.power, self.noise)

    @property
    def sfdr_db(self) -> float:
        return decibels(self.power, self.spur)

    @property
    def thd_db(self) -> float | None:
        """None if no harmonic lies in the band."""
        return decibels(sum(power for _, power in self.harmonics.values()), self.power) if self.harmonics else None


def decibels(power: float, reference: float = 1.0) -> float:
    return 10 * (math.log10(power + _FLOOR) - math.log10(reference + _FLOOR))


def effective_bits(sndr: float) -> float:
    """ENOB: the bits of an ideal quantiser that has this SNDR for a sine that fills its range."""
    return (sndr - 10 * math.log10(1.5)) / (20 * math.log10(2))


def find_tone(record: NDArray[Any], spectrum: Spectrum, band: float) -> float | None:
    """The frequency of the tone, if the record is that of one. `spectrum` is the record's, within ±`band`."""
    rough = _edge_line(record, spectrum) or _clear_line(spectrum)
    if rough is None:
        return None
    frequency = _refined(record, rough, band, HIGHEST_HARMONIC)
    return frequency if abs(frequency - rough) * len(record) < 1 else None  # on a drift, the fit runs away


def _edge_line(record: NDArray[Any], spectrum: Spectrum) -> float | None:
    """A tone that is within a few bins of 0 or of half the rate."""
    length, peak = spectrum.length, float(spectrum.frequency[spectrum.power.argmax()])
    if FEWEST_CYCLES + 0.5 < abs(peak) * length < length / 2 - 2:
        return None
    start = math.copysign(np.clip(abs(peak), 2 / length, 0.5 - 0.7 / length), peak)
    frequency = _refined(record, start, 0, highest=1)
    misfit = np.var(_Fit(record, [0, 1], frequency).residual()) / np.var(record)
    # Nearer to half the rate, a real tone's amplitude can't be told from its phase.
    is_apart = abs(frequency) * length >= _EDGE_CYCLES and (np.iscomplexobj(record) or frequency < 0.5 - 0.2 / length)
    return frequency if is_apart and misfit < _EDGE_MISFIT else None


def _clear_line(spectrum: Spectrum) -> float | None:
    power, bins = spectrum.power, np.abs(spectrum.frequency) * spectrum.length
    candidates = np.where((bins > FEWEST_CYCLES - 0.5) & (bins < spectrum.length / 2 - 1), power, 0)
    peak = int(candidates.argmax())
    lobe = power[max(peak - 2, 0) : peak + 3].sum()
    if not candidates[peak] or candidates[peak] < power[max(peak + _BESIDE[0], 0) : peak + _BESIDE[-1] + 1].max():
        return None
    share, beside = lobe / power.sum(), power.take(peak + _BESIDE, mode="clip")
    rival = candidates[np.abs(np.arange(len(power)) - peak) > 2].max(initial=0)
    is_strong = share > _LEAST_SHARE or power[peak] > _DOMINANCE * rival
    if not (share > _CLEAR_SHARE or (is_strong and power[peak] > _PROMINENCE * beside.mean())):
        return None
    below, middle, above = np.sqrt(np.pad(power, 1, mode="reflect")[peak : peak + 3])
    return float(spectrum.frequency[peak] + 2 * (above - below) / (below + 2 * middle + above) / spectrum.length)


def _refined(record: NDArray[Any], frequency: float, band: float, highest: int) -> float:
    """The four-parameter fit: a tone at a slightly wrong frequency looks like one whose phase ramps."""
    for _ in range(_MOST_STEPS):
        fit = _Fit(record, list(_lines(record, frequency, band, highest)[0]), frequency, with_ramp=True)
        cycles = (fit.amplitudes[-1] / fit.amplitudes[1]).imag / math.tau
        frequency += float(np.clip(cycles, -0.5, 0.5)) / len(record)
        if abs(cycles) < _SETTLED_CYCLES:
            break
    return _alias(record, frequency)


def measure_tone(record: NDArray[Any], frequency: float, band: float, *, highest: int = HIGHEST_HARMONIC) -> Tone:
    """Of the tone at exactly `frequency`, over ±`band`, with the harmonics up to number `highest`."""
    lines, hidden = _lines(record, frequency, band, highest)
    fit = _Fit(record, list(lines), frequency)
    _, power, *powers = fit.powers()
    harmonics = {number: (lines[number], power) for number, power in zip(list(lines)[2:], powers, strict=True)}
    residual = fit.residual()
    whole = periodogram(residual, hann(len(record)))
    rest = whole.within(band)
    unwanted = float(rest.power.sum()) + sum(powers)

    # The fit took the noise under each harmonic with it, so the bins beside stand in for that.
    is_clear = np.ones(len(rest.power), bool)
    for line, _ in harmonics.values():
        is_clear &= np.abs(rest.frequency - line) * len(record) > _RESOLVED_BINS
    noise = np.interp(rest.frequency, rest.frequency[is_clear], rest.power[is_clear]).sum() if is_clear.any() else 0
    with_ends = None
    if band >= 0.5:
        evenly = float(np.var(residual))
        # Steady noise gives the same either way, to about 1.4 / √N.
        if evenly < noise * (1.05 + 5 / math.sqrt(len(record))):
            noise, unwanted = evenly, max(evenly, float(np.var(fit.residual(lines=2))))
        elif evenly + sum(powers) > 1.05 * unwanted:
            with_ends = evenly + sum(powers)
    # Three bins hold at least 98 % of a line under this window.
    spur = max([np.convolve(rest.power, np.ones(3)).max(), *powers])
    return Tone(
        frequency=frequency,
        power=power,
        harmonics=harmonics,
        unwanted=unwanted,
        noise=min(float(noise), unwanted),
        spur=float(spur),
        rest=whole,
        hidden=hidden,
        with_ends=with_ends,
    )


def _lines(record: NDArray[Any], frequency: float, band: float, highest: int) -> tuple[dict[int, float], list[int]]:
    """Where the offset (0), the tone (1) and the harmonics in the band lie, and which of those another line hides.

    Rails differ and distort apart, which gives a complex tone an image, number −1, and harmonics −k too.
    """
    signs = (1, -1) if np.iscomplexobj(record) else (1,)
    lines, hidden = {0: 0.0, 1: frequency}, []
    for number in [sign * k for k in range(1, highest + 1) for sign in signs][1:]:
        if abs(alias := _alias(record, number * frequency)) > band + 1e-12:
            continue
        if all(abs(math.remainder(alias - other, 1)) * len(record) >= _RESOLVED_BINS for other in lines.values()):
            lines[number] = alias
        else:
            hidden.append(number)
    return lines, hidden


def _alias(record: NDArray[Any], frequency: float) -> float:
    alias = math.remainder(frequency, 1)
    return alias if np.iscomplexobj(record) else abs(alias)


class _Fit:
    """Weighted least squares on the given harmonics of `frequency`, block by block so that memory stays small.

    `with_ramp` adds the tone times a ramp that rises by 1 over the record.
    """

    def __init__(self, record: NDArray[Any], numbers: list[int], frequency: float, *, with_ramp: bool = False) -> None:
        self._record, self._frequencies, self._with_ramp = record, frequency * np.array(numbers), with_ramp
        self._is_real = not np.iscomplexobj(record)
        self._first_block = np.exp(1j * math.tau * np.outer(np.arange(min(_BLOCK, len(record))), self._frequencies))
        weights = hann(len(record)) ** 2
        weights /= weights.sum()
        self._gram: Any = 0
        moments: Any = 0
        for block, basis in self._bases():
            weighted = basis.conj().T * weights[block]
            self._gram, moments = self._gram + weighted @ basis, moments + weighted @ record[block]
        self._solution = np.linalg.lstsq(self._gram, moments, rcond=1e-10)[0]

    @property
    def amplitudes(self) -> NDArray[np.complex128]:
        return self._solution.view(np.complex128).conj() if self._is_real else self._solution

    def powers(self) -> list[float]:
        """Each line's mean square. At half the rate only one phase of it shows, and that is what counts."""
        parts = np.split(np.arange(len(self._solution)), len(self._frequencies))
        shown = [np.real(self._solution[p].conj() @ self._gram[np.ix_(p, p)] @ self._solution[p]) for p in parts]
        shown[1] = abs(self.amplitudes[1]) ** 2 / (2 if self._is_real else 1)  # the tone's is by its amplitude
        return [float(power) for power in shown]

    def residual(self, lines: int | None = None) -> NDArray[Any]:
        """The record less all that was fitted, or less only the first `lines`."""
        kept = self._solution[: lines and lines * (2 if self._is_real else 1)]
        return np.concatenate([self._record[block] - basis[:, : len(kept)] @ kept for block, basis in self._bases()])

    def _bases(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        """For a real record each exponential stands as two columns, its cosine and its sine."""
        length = len(self._record)
        for start in range(0, length, _BLOCK):
            basis = self._first_block[: length - start] * np.exp(1j * math.tau * (self._frequencies * start % 1))
            if self._with_ramp:
                ramp: Floats = (start + np.arange(len(basis))) / length - 0.5
                basis = np.column_stack([basis, basis[:, 1] * ramp])
            yield slice(start, start + _BLOCK), basis.view(np.float64) if self._is_real else basis
