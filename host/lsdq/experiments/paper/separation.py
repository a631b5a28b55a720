"""The paper's two pictures of why it works: signal, folds and noise each lead in their own part of the spectrum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from lsdq.experiments.paper.panels import draw_bits
from lsdq.experiments.paper.request import Request
from lsdq.experiments.paper.scenario import Record, Scenario, acquire, draw_signal
from lsdq.experiments.report import Report
from lsdq.experiments.tables import Cell, Column, Table
from lsdq.plots.style import BLUE, GREEN, GREY, INK, ORANGE, RED, new_figure
from lsdq.recovery.spectral.algorithm import fold_spectrum
from lsdq.recovery.spectral.bounds import Bounds, choose_bounds

# M, λ, K and the order are the paper's; the length and the peak are ours.
SCENARIO = Scenario(highest_bin=5, length=10_000, peak=3.0, real=True, drawn_for=(0.9, 4), threshold=0.9)
COLUMNS = [
    Column("interval", "bins"),
    Column("first_bin", "from", "d"),
    Column("end_bin", "to", "d"),
    *(Column(f"{part}_rms", part, ".1e") for part in ("signal", "folds", "noise")),
]


def run(request: Request) -> Report:
    record = acquire(SCENARIO, draw_signal(SCENARIO, seed=0))
    bounds = choose_bounds(SCENARIO.length, SCENARIO.order, SCENARIO.highest_bin)
    parts = {
        "signal": record.signal,
        "folds": -record.residue,
        "noise": record.bits - record.signal + record.residue,
    }
    spectra = {name: np.abs(fold_spectrum(part)) for name, part in parts.items()}
    intervals = {
        "below M₁": (0, bounds.first),
        "M₁ to M₃": (bounds.first, bounds.heights_end),
        "M₃ to M₂": (bounds.heights_end, bounds.instants_end),
        "above M₂": (bounds.instants_end, SCENARIO.length // 2),
    }
    rows: list[list[Cell]] = [
        [name, start, stop, *(float(np.sqrt(np.mean(spectrum[start:stop] ** 2))) for spectrum in spectra.values())]
        for name, (start, stop) in intervals.items()
    ]
    notes = [f"Assumed: N = {SCENARIO.length:,} and peak {SCENARIO.peak:g}. The bounds are those that we would choose."]
    table = Table("Spectral separation: RMS of each part of the differenced bits, seed 0", COLUMNS, rows, notes)
    return Report({"separation": table}, {"separation": _figure(record, spectra, bounds)})


def _figure(record: Record, spectra: dict[str, NDArray], bounds: Bounds) -> Figure:
    figure = new_figure(11, 6.5)
    axes = figure.subplot_mosaic("abc;ddd", height_ratios=(1, 2))
    time = np.arange(SCENARIO.length) / SCENARIO.length
    axes["a"].plot(time, record.signal, color=BLUE)
    axes["a"].plot(time, record.signal - record.residue, color=RED, linewidth=1)
    axes["b"].plot(time, record.residue, color=GREEN)
    draw_bits(axes["c"], record.bits)
    for panel, title in zip("abc", ("signal, and folded", "residue", "bits"), strict=True):
        axes[panel].set(xlabel="t/τ")
        axes[panel].set_title(f"({panel}) {title}", loc="left")
    _draw_spectra(axes["d"], np.abs(fold_spectrum(record.bits)), spectra, bounds)
    figure.suptitle(
        f"First order, FT, M = {SCENARIO.highest_bin}, λ = {SCENARIO.threshold:g}, K = {len(record.fold_instants)}"
    )
    return figure


def _draw_spectra(axes: Axes, whole: NDArray, spectra: dict[str, NDArray], bounds: Bounds) -> None:
    bins = np.arange(1, SCENARIO.length // 2)
    in_band = bins[: SCENARIO.highest_bin]
    axes.loglog(bins, whole[bins], color=GREY, linewidth=3, alpha=0.6, label="bits")
    axes.loglog(bins, spectra["noise"][bins], color=ORANGE, linewidth=0.6, label="shaped noise")
    axes.loglog(bins, spectra["folds"][bins], color=GREEN, linewidth=0.6, label="folds")
    axes.loglog(in_band, spectra["signal"][in_band], "o", color=BLUE, label="signal")
    for name, bound in (("M₁", bounds.first), ("M₃", bounds.heights_end), ("M₂", bounds.instants_end)):
        axes.axvline(bound, color=INK, linestyle=":", linewidth=1)
        axes.text(bound, 0.98, f" {name}", transform=axes.get_xaxis_transform(), verticalalignment="top")
    axes.set(xlabel="bin m", ylabel="|ẑ[m]|", ylim=(1e-4, 2e3))
    axes.set_title("(d) the differenced bits, and their three parts", loc="left")
    axes.legend(loc="lower right", frameon=False)
