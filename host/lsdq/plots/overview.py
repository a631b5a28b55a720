"""The figure of one run: from the input, through fold and bits, to the result."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import NDArray

from lsdq.acquisition.options import Options
from lsdq.acquisition.round_trip import RoundTrip, run
from lsdq.analysis.shaping import CENTRES, Density
from lsdq.analysis.unfolding import read_part, take_excerpt
from lsdq.bits import Bits
from lsdq.plots import excerpt, style
from lsdq.reconstruction.results import Reconstruction
from lsdq.reporting import Progress, ignore
from lsdq.signals import Signal

_COLUMNS = 1500
_SHOWN_BITS = 240
_FEWEST_SPECTRUM_BITS, _SPECTRUM_BITS = 1 << 14, 1 << 18
_ZOOM: dict[str, Any] = {"ymax": 0.87, "facecolor": (style.ORANGE, 0.2), "edgecolor": style.ORANGE, "zorder": 3}


def draw_round_trip(
    path: Path, bits: Bits, source: Signal, options: Options, result: RoundTrip, progress: Progress
) -> None:
    """Six panels. The last is the same input without the fold, on a model, which gives the device's bits sooner."""

    def report(stage: str, done: int, total: int) -> None:
        progress(f"{stage} without the fold, for the figure", done, total)

    plain = dataclasses.replace(options, fold=False, osr=result.framing.osr)
    port = "float" if result.device == "float" else "model"
    unfolded = run(source, plain, port=port, progress=report) if options.fold else result
    figure = style.new_figure(12, 8.4)
    (first, fold), (stream, spectrum), (with_fold, without_fold) = figure.subplots(3, 2)
    peak = np.abs(source.samples).max() * result.framing.scale / result.settings.threshold
    _draw_signal(first, source, style.INK)
    first.set_title(f"1. Input, peaking at {peak:.3g} λ", loc="left")
    _converter_panels(bits, dataclasses.replace(result, signal=source), first, fold, stream, spectrum)
    for axes, trip, colour, title in (
        (with_fold, result, style.GREEN, "5. Result"),
        (without_fold, unfolded, style.RED, "6. The same converter without the fold"),
    ):
        _draw_signal(axes, source, "#cccccc", label="input")
        _draw_signal(axes, trip.signal, colour, label="recovered")
        snr = trip.accuracy.snr_db
        axes.set_title(title if snr is None else f"{title}: SNR {snr:.1f} dB", loc="left")
    _mark_doubts(with_fold, result)
    _legend(with_fold)
    _legend(without_fold)
    style.save_figure(figure, path)


def draw_reconstruction(path: Path, bits: Bits, result: Reconstruction) -> None:
    """Four panels. Bits do not hold their input, so the folded signal is drawn from the result."""
    figure = style.new_figure(12, 5.8)
    (first, fold), (stream, spectrum) = figure.subplots(2, 2)
    _draw_signal(first, result.signal, style.GREEN, unit="input's units" if result.framing else "quantiser levels")
    first.set_title("1. Result", loc="left")
    _mark_doubts(first, result)
    _converter_panels(bits, result, first, fold, stream, spectrum)
    style.save_figure(figure, path)


def _converter_panels(bits: Bits, result: Reconstruction, whole: Axes, fold: Axes, stream: Axes, noise: Axes) -> None:
    close, origin = excerpt.close_up(result), result.bits_under(slice(0, 0)).start
    window = np.array([close.start, close.start + len(close.folded)]) / result.bit_rate
    if threshold := result.nominal.per_sample()["threshold"]:
        edge = threshold / (result.framing.scale if result.framing else 1)
        whole.axhspan(-edge, edge, color=style.SKY, alpha=0.45, linewidth=0, zorder=3, label="±λ")
        fold.axhspan(-threshold, threshold, color=style.SKY, alpha=0.25, linewidth=0)
    whole.axvspan(*(result.signal.start_time + window), **_ZOOM, label="panel 2")
    _legend(whole)
    start = max(close.centre - _SHOWN_BITS // 2, 0)
    fold.axvspan(start, start + _SHOWN_BITS, **_ZOOM, label="panel 3")
    _fold_panel(fold, close, "2. Folded signal, real rail" if result.nominal.fold else "2. The fold is off")
    _bits_panel(stream, start, read_part(bits, result, range(origin + start, origin + start + _SHOWN_BITS), ignore))
    # The padding's joins would leak into the spectrum, so it is taken from the signal's own bits if they are enough.
    own = int(len(result.signal.samples) * result.bit_rate / result.signal.rate)
    length = min(max(own, _FEWEST_SPECTRUM_BITS), _SPECTRUM_BITS)
    start = origin + min(max(close.centre - length // 2, 0), own - length)
    start = max(min(start, result.bits - length), 0)
    _spectrum_panel(noise, bits, result, range(start, start + length))


def _fold_panel(axes: Axes, close: excerpt.CloseUp, title: str) -> None:
    index = close.start + np.arange(len(close.folded))
    axes.plot(index, close.envelope, color=style.GREY, label="envelope")
    axes.plot(index, close.folded, color=style.BLUE, linewidth=1, label="folded")
    axes.set_title(title, loc="left")
    axes.set_ylabel("quantiser levels")
    _sample_axis(axes)
    _legend(axes)


def _bits_panel(axes: Axes, start: int, bits: NDArray[Any]) -> None:
    index = start + np.arange(len(bits))
    axes.step(index, bits.real + 1.5, where="mid", color=style.BLUE, linewidth=0.8)
    axes.set_yticks([1.5], ["real"])
    if np.iscomplexobj(bits):
        axes.step(index, bits.imag - 1.5, where="mid", color=style.PURPLE, linewidth=0.8)
        axes.set_yticks([1.5, -1.5], ["real", "imag."])
    axes.set_title("3. Bits, one a rail", loc="left")
    _sample_axis(axes)


def _spectrum_panel(axes: Axes, bits: Bits, result: Reconstruction, within: range) -> None:
    """The DLCT's magnitude is that of the DFT of the up-chirped bits, so that is what is drawn."""
    found, nominal = take_excerpt(bits, result, within, ignore), result.nominal
    put_back = f"bits, {'ideal ' * bool(result.settings and result.settings.faults)}folds put back"
    for rails, colour, label in ((found.rails, style.BLUE, "bits"), (found.unfolded, style.GREEN, put_back)):
        density = Density.of(rails)
        shown = density.counts > 0
        axes.semilogx(CENTRES[shown] * result.bit_rate, density.levels[shown], color=colour, linewidth=1, label=label)
    edge = result.framing.bandwidth * result.bit_rate if result.framing else nominal.bandwidth
    axes.axvline(edge, color=style.INK, linestyle=":", label="bandwidth")
    axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    origin = "chirp" if nominal.chirp else "carrier"
    axes.set(xlabel=f"distance from the {origin}" if nominal.chirped else "frequency", ylabel="dB")
    axes.set_title("4. Spectrum of the envelope: signal, folds and shaped noise", loc="left")
    axes.legend(loc="best", fontsize="small", frameon=False)


def _draw_signal(
    axes: Axes, signal: Signal, colour: str, label: str | None = None, unit: str = "input's units"
) -> None:
    """A long record is drawn as the least and greatest value of each column, which keeps its peaks."""
    values, step = signal.samples.real, len(signal.samples) // _COLUMNS
    if step > 4:
        starts = np.arange(0, len(values), step)
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        axes.fill_between(signal.start_time + starts / signal.rate, low, high, color=colour, linewidth=0.6, label=label)
    else:
        times = signal.start_time + np.arange(len(values)) / signal.rate
        axes.plot(times, values, color=colour, linewidth=0.8, marker="." if len(values) < 50 else "", label=label)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(EngFormatter(unit="s"))
    axes.set_ylabel("real part" if np.iscomplexobj(signal.samples) else unit)
    axes.margins(x=0)


def _mark_doubts(axes: Axes, result: Reconstruction) -> None:
    signal = result.signal
    spans = [(signal.start_time + d.start / signal.rate, (d.stop - d.start) / signal.rate) for d in result.unreliable]
    if spans:
        bottom, top = axes.get_ylim()
        axes.broken_barh(spans, (bottom, top - bottom), color=style.RED, alpha=0.25, label="unreliable")


def _sample_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel("converter sample")
    axes.margins(x=0)


def _legend(axes: Axes) -> None:
    """In a strip of its own above the data."""
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom, top + 0.14 * (top - bottom))
    axes.legend(loc="upper right", ncols=3, fontsize="small", frameon=False, borderaxespad=0)
