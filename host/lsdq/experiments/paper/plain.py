"""The paper's Table II: ΛΣΔQ without the fold, on signals within ±1, and the figure of its last row."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from lsdq.experiments.paper.request import ERROR_FORMAT, Request, spread_columns
from lsdq.experiments.paper.scenario import SAFE_THRESHOLD, Record, Scenario, acquire, draw_signal, record_length
from lsdq.experiments.paper.scoring import COUNT_COLUMNS, NOTES, STREAM_COLUMNS, Trial, mse, score, summary
from lsdq.experiments.report import Report
from lsdq.experiments.tables import Column, Table
from lsdq.plots.style import BLUE, INK, ORANGE, new_figure
from lsdq.recovery.spectral.algorithm import low_pass
from lsdq_model.lct import down_chirp, up_chirp


class Row(NamedTuple):
    transform: str
    highest_bin: int
    oversampling_ratio: float
    printed_mse: tuple[float, float]
    """For first and second order."""

    def scenario(self, order: int) -> Scenario:
        length = record_length(self.highest_bin, self.oversampling_ratio)
        return Scenario(transform=self.transform, highest_bin=self.highest_bin, length=length, peak=1.0, order=order)


ROWS = (
    Row("FT", 10, 6.67e-3, (0.82e-6, 6.79e-7)),
    Row("FrFT π/3", 10, 6.67e-3, (2.49e-6, 6.95e-7)),
    Row("Fresnel 1", 10, 6.67e-3, (2.14e-6, 4.87e-7)),
    Row("FT", 30, 5.00e-3, (0.71e-6, 4.23e-7)),
    Row("FrFT π/16", 30, 5.00e-3, (1.28e-6, 5.65e-7)),
    Row("Fresnel 2", 30, 5.00e-3, (1.56e-6, 4.33e-7)),
)
COLUMNS = [
    Column("experiment", "exp.", "d"),
    Column("transform", "transform"),
    Column("order", "order", "d"),
    Column("settings", "settings"),
    *map(Column, ("highest_bin", "samples", "peak", "weight")),
    Column("paper_mse", "paper", ERROR_FORMAT),
    *spread_columns("mse", "low-pass", show_quartiles=True),
    *STREAM_COLUMNS,
    *COUNT_COLUMNS,
]


def run(request: Request) -> Report:
    seeds = request.seeds(quick=5, full=51)
    cases = [
        (number, row, settings, scenario)
        for number, row in enumerate(ROWS, start=1)
        for order in (1, 2)
        for settings, scenario in row.scenario(order).both_settings().items()
    ]
    results = request.trials("ΛΣΔQ table", _trial, [case[-1] for case in cases], seeds)
    rows = [
        {"experiment": number, "settings": settings, **scenario.cells(), **summary(trials)}
        | {"paper_mse": row.printed_mse[scenario.order - 1] if settings == "paper" else None}
        for (number, row, settings, scenario), trials in zip(cases, results, strict=True)
    ]
    notes = [
        f"Assumed: period τ = 1, N = (2M + 1)/h, complex signals of peak 1. Safe: peak {SAFE_THRESHOLD:g}, weight 1.",
        *NOTES,
    ]
    title = f"ΛΣΔQ without the fold (Table II): median MSE of {len(seeds)} signals"
    return Report({"plain": Table.of(title, COLUMNS, rows, notes)}, {"plain": _figure(ROWS[-1])})


def reconstruct(record: Record) -> NDArray:
    scenario = record.scenario
    return down_chirp(low_pass(up_chirp(record.bits, scenario.chirp), scenario.highest_bin), scenario.chirp)


def _trial(job: tuple[Scenario, int]) -> Trial:
    scenario, seed = job
    record = acquire(scenario, draw_signal(scenario, seed))
    return score(record, mse=mse(record.signal, reconstruct(record)))


def _figure(row: Row) -> Figure:
    figure = new_figure(9, 5)
    above, below = figure.subplots(2, sharex=True)
    signal = draw_signal(row.scenario(1), seed=0)
    time = np.arange(len(signal)) / len(signal)
    above.plot(time, signal.real, color=INK, linewidth=3, alpha=0.3, label="input")
    for order, colour, dashes in ((1, ORANGE, "-"), (2, BLUE, "--")):
        estimate = reconstruct(acquire(row.scenario(order), signal))
        label = f"order {order}, MSE {mse(signal, estimate):.1e}"
        above.plot(time, estimate.real, dashes, color=colour, linewidth=1, label=label)
        below.plot(time, (estimate - signal).real, color=colour, linewidth=1)
    above.set(ylabel="Re g")
    below.set(xlabel="t/τ", ylabel="error")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"ΛΣΔQ, {row.transform}, M = {row.highest_bin}, seed 0")
    return figure
