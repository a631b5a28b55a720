"""The figure of `lsdq analyse`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from lsdq.analysis import shaping
from lsdq.analysis.report import Analysis
from lsdq.analysis.spectrum import Floats
from lsdq.plots import style
from lsdq.recovery.result import Calibration

_MOST_POINTS = 4000
_LOBE = 1.5  # under Hann's window a line's own bin holds 1 / 1.5 of its power
_BEYOND_BAND = 1.25
_LEAST_LEVEL_ERROR = 0.01  # %; on a finer scale, rounding would look like a fault


def draw_analysis(path: Path, analysis: Analysis) -> None:
    """The spectrum; for bits also their shaped noise, and for folded ones the fold's levels and settling."""
    result = analysis.recovered
    calibration = result.calibration if result and result.folds else None
    layout = [["spectrum", "spectrum"]] if result is None else [["spectrum", "spectrum"], ["noise", "noise"]]
    layout += [["levels", "settling"]] * (calibration is not None)
    figure = style.new_figure(11, 1.4 + 3 * len(layout))
    panels = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    _spectrum_panel(panels["spectrum"], analysis)
    if result and analysis._density:
        _noise_panel(panels["noise"], analysis._density, result.bit_rate, analysis.bandwidth)
    if result and calibration:
        _levels_panel(panels["levels"], calibration, 2 * float(result.nominal.threshold or 0))
        _settling_panel(panels["settling"], calibration)
    style.save_figure(figure, path)


def _spectrum_panel(axes: Axes, analysis: Analysis) -> None:
    """The fitted lines, over the spectrum of all else. A line's height is its power, so the floor is that of a bin."""
    tone, rate = analysis._tone, analysis.rate
    shown = analysis._spectrum.within(_BEYOND_BAND * analysis.bandwidth / rate)
    reference = tone.power if tone else (1 / analysis.peak**2 if analysis.peak else 1)

    def level(power: Floats | float) -> Floats:
        return 10 * np.log10(np.asarray(power) / reference + 1e-30)

    starts = np.arange(0, len(shown.power), -(-len(shown.power) // _MOST_POINTS))
    peaks = level(_LOBE * np.maximum.reduceat(shown.power, starts))
    axes.plot(shown.frequency[starts] * rate, peaks, color=style.BLUE, linewidth=0.7)
    bottom, top = np.percentile(peaks, 10) - 20, max(peaks.max(), 0 if tone else -np.inf) + 12
    if tone:
        for number, (frequency, power) in {1: (tone.frequency, tone.power), **tone.harmonics}.items():
            hertz, height = frequency * rate, max(float(level(power)), bottom)
            axes.plot([hertz, hertz], [bottom, height], color=style.GREEN if number == 1 else style.RED, marker=".")
            axes.annotate(str(number), (hertz, height), (0, 5), textcoords="offset points", ha="center")
        thd = "" if tone.thd_db is None else f", THD {tone.thd_db:.1f} dB"
        title = f"SNDR {tone.sndr_db:.1f} dB, SNR {tone.snr_db:.1f} dB, SFDR {tone.sfdr_db:.1f} dB{thd}"
    axes.set_title(f"Spectrum and harmonics: {title}" if tone else "Spectrum: there is no tone", loc="left")
    if analysis.bandwidth < rate / 2:
        for edge in (analysis.bandwidth, -analysis.bandwidth)[: 1 + (shown.frequency[0] < 0)]:
            axes.axvline(edge, color=style.INK, linestyle=":")
    axes.set_ylim(bottom, top)
    axes.set_ylabel("dB from the tone" if tone else "dB from 1 unit rms")
    axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    axes.margins(x=0.005)


def _noise_panel(axes: Axes, density: shaping.Density, bit_rate: float, bandwidth: float) -> None:
    shape, shown = shaping.fit_shaping(density), density.counts > 0
    label = "bits, without their folds"
    axes.semilogx(shaping.CENTRES[shown] * bit_rate, density.levels[shown], color=style.BLUE, linewidth=1, label=label)
    axes.axvline(bandwidth, color=style.INK, linestyle=":", label="bandwidth")
    if shape:
        ends = np.array([shape.start, shape.stop])
        line = shape.level + shape.slope * np.log10(ends / shape.stop)
        axes.plot(ends * bit_rate, line, "--", color=style.RED, label=f"{shape.slope:.1f} dB a decade")
    axes.set_title(f"Shaped noise, as from a loop of order {shape.order}" if shape else "Noise", loc="left")
    axes.set_ylabel("density, dB from random bits")
    axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    axes.legend(loc="lower right", fontsize="small", frameon=False)
    axes.margins(x=0)


def _levels_panel(axes: Axes, calibration: Calibration, step: float) -> None:
    for levels, name, colour in zip(
        calibration.levels, ("real", "imaginary"), (style.BLUE, style.PURPLE), strict=False
    ):
        errors = [100 * (level / step - count) for count, level in levels.items()]
        axes.plot(list(levels), errors, "o-", color=colour, linewidth=0.8, label=f"{name} rail")
    axes.axhline(0, color=style.GREY, linewidth=0.6)
    axes.update_datalim([(0, -_LEAST_LEVEL_ERROR), (0, _LEAST_LEVEL_ERROR)])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="fold count", ylabel="% of a step")
    axes.set_title(f"Error of each level, against steps of {step:.5g}", loc="left")
    axes.legend(fontsize="small", frameon=False)


def _settling_panel(axes: Axes, calibration: Calibration) -> None:
    response = np.pad(calibration.response, 3, mode="edge")
    axes.axhline(1, color=style.GREY, linewidth=0.6)
    times = np.arange(len(response)) - np.argmax(response >= 0.5)
    axes.plot(times, response, "o-", color=style.BLUE, linewidth=0.8, markersize=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="converter samples after half of the step", ylabel="part of a step")
    settling = f", time constant {calibration.settling:.2g} samples" if calibration.settling else ""
    axes.set_title(f"A fold's settling{settling}", loc="left")
