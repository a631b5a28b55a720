"""The paper's panels of acquisition and recovery, for experiment 4 of its Table III."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from lsdq.experiments.paper import modulo
from lsdq.experiments.paper.request import ERROR_FORMAT, Request
from lsdq.experiments.paper.scenario import OVERLOAD_NOTE, Record, acquire, draw_signal
from lsdq.experiments.paper.scoring import by_algorithm_one, mse, score
from lsdq.experiments.report import Report
from lsdq.experiments.tables import Cell, Column, Table
from lsdq.plots.style import BLUE, GREY, INK, ORANGE, RED, SKY, new_figure
from lsdq.recovery.spectral import Estimate
from lsdq.recovery.spectral.algorithm import low_pass
from lsdq_model.lct import down_chirp, up_chirp

ROW = modulo.ROWS[3]
COLUMNS = [
    Column("settings", "settings"),
    Column("order", "order", "d"),
    Column("folds", "K", "d"),
    Column("paper_mse", "paper", ERROR_FORMAT),
    Column("mse", "Alg. 1", ERROR_FORMAT),
    Column("stream_mse", "stream", ERROR_FORMAT),
    Column("overloaded", "overloaded", "d"),
]
_BIT_GROUPS = 500


def run(request: Request) -> Report:
    signal = draw_signal(ROW.scenario(1), seed=0)
    rows: list[list[Cell]] = []
    figures = {}
    for settings, scenario in ROW.scenario(1).both_settings().items():
        records = [acquire(replace(scenario, order=order), signal) for order in (1, 2)]
        estimates = [by_algorithm_one(record, ROW.bounds) for record in records]
        for record, estimate, printed in zip(records, estimates, (ROW.first_order, ROW.second_order), strict=True):
            rows.append(
                [
                    *(settings, record.scenario.order, len(record.fold_instants)),
                    printed.signal if settings == "paper" else None,
                    *(mse(signal, estimate.signal), score(record).figures["stream_mse"], int(record.overloaded)),
                ]
            )
        figures["panels" if settings == "paper" else "panels-safe"] = _figure(records[1], estimates)
        if request.progress:
            request.progress("panels", len(figures), 2)
    title = "The records in the panels (Table III, experiment 4, seed 0): MSE"
    return Report({"panels": Table(title, COLUMNS, rows, [OVERLOAD_NOTE])}, figures)


def draw_bits(axes: Axes, rail: NDArray) -> None:
    """There are far more bits than pixels, so each stripe shows the mean of a group."""
    means = np.array([group.mean() for group in np.array_split(rail, _BIT_GROUPS)])
    axes.stairs(means, np.linspace(0, 1, _BIT_GROUPS + 1), fill=True, color=SKY)
    axes.set(ylim=(-1.1, 1.1), ylabel="local mean")


def _figure(record: Record, estimates: list[Estimate]) -> Figure:
    """The real parts, for the second-order `record` and both orders' estimates."""
    scenario, signal, chirp = record.scenario, record.signal, record.scenario.chirp
    time = np.arange(len(signal)) / len(signal)
    envelope = up_chirp(signal, chirp)
    unfolded_bits = acquire(replace(scenario, threshold=None), signal).bits
    without_fold = down_chirp(low_pass(up_chirp(unfolded_bits, chirp), scenario.highest_bin), chirp)

    figure = new_figure(12, 8.5)
    axes = figure.subplot_mosaic("ae;bf;cg;dg", sharex=True)
    axes["a"].plot(time, signal.real, color=INK, label="real")
    axes["a"].plot(time, signal.imag, color=GREY, label="imaginary")
    axes["b"].plot(time, envelope.real, color=GREY, label="envelope")
    axes["b"].plot(time, (envelope - record.residue).real, color=RED, linewidth=1, label="folded")
    draw_bits(axes["c"], record.bits.real)
    draw_bits(axes["d"], unfolded_bits.real)

    for panel, truth in zip("efg", (record.residue, envelope, signal), strict=True):
        axes[panel].plot(time, truth.real, color=INK, linewidth=4, alpha=0.25, label="true")
    for order, estimate, colour, dashes in zip((1, 2), estimates, (ORANGE, BLUE), ("-", "--"), strict=True):
        curves = (estimate.residue, up_chirp(estimate.signal, chirp), estimate.signal)
        labels = (f"order {order}", f"order {order}", f"order {order}, MSE {mse(signal, estimate.signal):.1e}")
        for panel, curve, label in zip("efg", curves, labels, strict=True):
            axes[panel].plot(time, curve.real, dashes, color=colour, linewidth=1, label=label)
    axes["g"].plot(
        time, without_fold.real, color=RED, linewidth=1, label=f"no fold, MSE {mse(signal, without_fold):.1f}"
    )

    titles = (
        "input g",
        "up-chirped, and folded",
        "bits of the second-order MΛΣΔQ",
        "bits of the second-order ΛΣΔQ, which has no fold",
        "residue",
        "recovered envelope",
        "recovered signal",
    )
    for panel, title in zip("abcdefg", titles, strict=True):
        axes[panel].set_title(f"({panel}) {title}", loc="left")
        if panel not in "cd":
            axes[panel].legend(fontsize="small", frameon=False)
    for panel in "dg":
        axes[panel].set(xlabel="t/τ")
    figure.suptitle(
        f"{scenario.transform}, λ = {scenario.threshold:g}, weight {scenario.weight:g}, "
        f"K = {len(record.fold_instants)}: real parts, seed 0"
    )
    return figure
