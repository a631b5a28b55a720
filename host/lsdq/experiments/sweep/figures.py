"""The sweep's figures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lsdq.experiments.design.figure import ORDER_COLOURS
from lsdq.experiments.sweep.plan import chirp_point
from lsdq.experiments.sweep.sndr import effective_bits, input_rounding_sndr, linear_model_slope, linear_model_sndr
from lsdq.experiments.sweep.tables import loop_name
from lsdq.experiments.sweep.trials import RAILS, THRESHOLD, Point, Result, convert, make_input
from lsdq.plots.style import GREY, INK, new_figure
from lsdq_model.formats import quantise

Curves = Sequence[Sequence[Result]]

TROUBLE_MARKERS = {"overloaded": "x", "flagged": "^", "degraded": "s"}
TROUBLE_LABELS = {"overloaded": "overloaded", "flagged": "flagged by recovery", "degraded": "degraded, with no flag"}
SPECTROGRAM_SWEEP = 0.4
SPECTROGRAM_WINDOW = 256


def amplitude_figure(panels: Sequence[Curves]) -> Figure:
    figure = new_figure(max(3.5 * len(panels), 6.5), 4.4)
    all_axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, curves in zip(all_axes, panels, strict=True):
        for curve in curves:
            point = curve[0].point
            _draw(axes, curve, lambda point: point.level, f"order {point.order}, {'' if point.fold else 'no '}fold")
        for multiple in (1, 100):
            level = 20 * np.log10(multiple * THRESHOLD)
            axes.axvline(level, color=GREY, linewidth=0.7, zorder=0)
            name = f"{multiple} λ " if multiple > 1 else "λ "
            axes.text(level, 1, name, transform=axes.get_xaxis_transform(), ha="right", va="top", color=INK)
        axes.set(title=f"Oversampling {curves[0][0].point.oversampling}", xlabel="Amplitude (dBFS)")
    all_axes[0].margins(y=0.08)
    _label_sndr(all_axes[0], all_axes[-1])
    _add_legend(figure, all_axes[0], [curve for curves in panels for curve in curves])
    return figure


def oversampling_figure(curves: Curves) -> Figure:
    figure = new_figure(10.5, 4.8)
    all_axes = figure.subplots(1, 2, sharey=True)
    for axes, fold in zip(all_axes, (False, True), strict=True):
        _draw_against_oversampling(axes, [curve for curve in curves if curve[0].point.fold == fold])
    # Theory runs on far above what the input's rounding allows.
    highest = max(result.sndr for curve in curves for result in curve)
    all_axes[0].set_ylim(-10, highest + 15)
    _label_sndr(*all_axes)
    _add_legend(figure, all_axes[0], curves)
    return figure


def _draw_against_oversampling(axes: Axes, curves: Curves) -> None:
    ratios, first = [result.point.oversampling for result in curves[0]], curves[0][0].point
    for curve in curves:
        order = curve[0].point.order
        _draw(axes, curve, lambda point: point.oversampling, f"order {order}", style="-")
        theory = [linear_model_sndr(order, ratio, first.amplitude) for ratio in ratios]
        label = f"theory, {linear_model_slope(order):.0f} dB an octave"
        axes.plot(ratios, theory, ":", color=ORDER_COLOURS[order], linewidth=1, label=label)
    ceiling = [input_rounding_sndr(ratio, first.amplitude) for ratio in ratios]
    axes.plot(ratios, ceiling, "-.", color=GREY, linewidth=1, label="input rounding")
    axes.set_xscale("log", base=2)
    axes.set_xticks(ratios, [str(ratio) for ratio in ratios])
    tone = (
        f"With the fold, at {first.amplitude / THRESHOLD:.3g} λ"
        if first.fold
        else f"No fold, at amplitude {first.amplitude:g}"
    )
    axes.set(title=tone, xlabel="Oversampling")


def chirp_figure(curves: Curves) -> Figure:
    figure = new_figure(10.5, 5.2)
    parts = figure.subplot_mosaic([["sndr", "plain"], ["sndr", "following"]], width_ratios=[1.25, 1])
    axes = parts["sndr"]
    for curve in curves:
        point = curve[0].point
        _draw(axes, curve, lambda point: point.sweep, f"order {point.order}, {loop_name(point)}")
    axes.set(xscale="log", xlabel="Frequency swept over the record (cycles/sample)")
    axes.set_title(f"A chirped tone, oversampling {curves[0][0].point.oversampling}")
    _label_sndr(axes, axes)
    for name, follows_chirp in (("plain", False), ("following", True)):
        image = _draw_spectrogram(parts[name], chirp_point(2, SPECTROGRAM_SWEEP, follows_chirp=follows_chirp))
    parts["following"].set_xlabel("Sample")
    figure.colorbar(image, ax=[parts["plain"], parts["following"]], label="Power density (dB)")
    _add_legend(figure, axes, curves)
    return figure


def _draw(axes: Axes, curve: Sequence[Result], abscissa: Callable[[Point], float], label: str, style: str = "") -> None:
    """A line through the medians, a band over the seeds' range, and a mark on each point that had trouble."""
    point = curve[0].point
    colour = ORDER_COLOURS[point.order]
    style = style or ("-" if point.fold else "--" if point.follows_chirp else ":")
    x = [abscissa(result.point) for result in curve]
    axes.plot(x, [result.sndr for result in curve], style, color=colour, linewidth=1.6, label=label)
    spread = np.array([[trial.sndr for trial in result.trials] for result in curve])
    axes.fill_between(x, spread.min(axis=1), spread.max(axis=1), color=colour, alpha=0.15, linewidth=0)
    for position, result in zip(x, curve, strict=True):
        marker = TROUBLE_MARKERS.get(result.trouble, ".")
        face = "white" if result.trouble else colour
        axes.plot(position, result.sndr, marker, color=colour, markerfacecolor=face, markersize=5.5)
    axes.grid(color=GREY, alpha=0.25, linewidth=0.6)


def _label_sndr(left: Axes, right: Axes) -> None:
    left.set_ylabel("SNDR (dB)")
    offset, gain = effective_bits(0), effective_bits(1) - effective_bits(0)
    scales: Any = (lambda sndr: offset + gain * sndr, lambda bits: (bits - offset) / gain)
    right.secondary_yaxis("right", functions=scales).set_ylabel("ENOB (bits)")


def _add_legend(figure: Figure, axes: Axes, curves: Curves) -> None:
    troubles = {result.trouble for curve in curves for result in curve}
    marks = [
        Line2D([], [], marker=marker, linestyle="", color=INK, markerfacecolor="white", label=TROUBLE_LABELS[trouble])
        for trouble, marker in TROUBLE_MARKERS.items()
        if trouble in troubles
    ]
    handles = [*axes.get_legend_handles_labels()[0], *marks]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=4 if figure.get_figwidth() > 9 else 3, frameon=False
    )


def _draw_spectrogram(axes: Axes, point: Point) -> Any:
    rails, _ = convert(point.settings(first_index=0), quantise(make_input(point, seed=0, margin=0)))
    frames = (rails @ RAILS).reshape(-1, 4, SPECTROGRAM_WINDOW)  # four frames to a column
    window = np.hanning(SPECTROGRAM_WINDOW)
    density = np.mean(np.abs(np.fft.fft(frames * window)) ** 2, axis=1) / np.sum(window**2)
    axes.set(title=f"The bits of {'this loop' if point.follows_chirp else 'a plain ΣΔ'}, order {point.order}")
    axes.set_ylabel("Cycles/sample")
    decibels = 10 * np.log10(np.fft.fftshift(density, axes=1).T)
    extent = (0, point.length, -0.5, 0.5)
    return axes.imshow(decibels, origin="lower", aspect="auto", extent=extent, cmap="magma", vmin=-40, vmax=20)
