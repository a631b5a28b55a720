"""What the curves come to: dynamic range, what the fold buys and costs, and the gain of an octave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from lsdq.experiments.sweep.sndr import input_rounding_sndr, linear_model_sndr
from lsdq.experiments.sweep.trials import Result

ROUNDING_CLEARANCE = 15  # dB by which the loop's noise must exceed the input's rounding for a point to show the loop


@dataclass(frozen=True)
class Span:
    """The usable part of a curve of rising amplitude: from the level of 0 dB SNDR up to the point of `peak` SNDR."""

    bottom: float
    peak: Result

    @property
    def dynamic_range(self) -> float:
        return self.peak.point.level - self.bottom

    @property
    def noise(self) -> float:
        """Noise and distortion at the peak, in dB over a sine of one quantiser level."""
        return self.peak.point.level - self.peak.sndr


@dataclass(frozen=True)
class FoldGain:
    """One loop without the fold and with it."""

    plain: Span
    folded: Span

    @property
    def extra_range(self) -> float:
        return self.folded.dynamic_range - self.plain.dynamic_range

    @property
    def extra_noise(self) -> float:
        return self.folded.noise - self.plain.noise


def usable_span(curve: Sequence[Result]) -> Span | None:
    """The span ends before the first trouble, however well a larger input happens to do."""
    sound = list(takewhile(lambda result: not result.trouble, curve))
    if not sound:
        return None
    peak = max(sound, key=lambda result: result.sndr)
    rising = sound[: sound.index(peak) + 1]
    last_buried = max((index for index, result in enumerate(rising[:-1]) if result.sndr <= 0), default=None)
    if last_buried is None:  # the crossing is below the sweep, where SNDR falls a dB for a dB
        return Span(rising[0].point.level - rising[0].sndr, peak)
    pair = rising[last_buried : last_buried + 2]
    return Span(float(np.interp(0, [one.sndr for one in pair], [one.point.level for one in pair])), peak)


def fold_gains(amplitude_curves: Sequence[Sequence[Result]]) -> list[FoldGain]:
    """Pair each curve that has the fold with the one of its order and oversampling that has none."""
    spans = {
        (span.peak.point.oversampling, span.peak.point.order, span.peak.point.fold): span
        for curve in amplitude_curves
        if (span := usable_span(curve))
    }
    return [
        FoldGain(spans[oversampling, order, False], span)
        for (oversampling, order, fold), span in spans.items()
        if fold and (oversampling, order, False) in spans
    ]


def slope_per_octave(curve: Sequence[Result]) -> float | None:
    """The least-squares gain in dB, over the sound points at which the loop, not the input's format, sets the noise."""
    fitted = [result for result in curve if not result.trouble and _shows_the_loop(result)]
    if len(fitted) < 2:
        return None
    octaves = [math.log2(result.point.oversampling) for result in fitted]
    return float(np.polyfit(octaves, [result.sndr for result in fitted], 1)[0])


def _shows_the_loop(result: Result) -> bool:
    point = result.point
    ceiling = input_rounding_sndr(point.oversampling, point.amplitude)
    return linear_model_sndr(point.order, point.oversampling, point.amplitude) < ceiling - ROUNDING_CLEARANCE
