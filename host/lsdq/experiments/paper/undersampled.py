"""The paper's Table IV: some twenty times less oversampling than the time-domain method's guarantee asks for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.experiments.paper import noise
from lsdq.experiments.paper.request import ERROR_FORMAT, Request, spread_columns
from lsdq.experiments.paper.scenario import Record, Scenario, acquire, draw_signal
from lsdq.experiments.paper.scoring import (
    COUNT_COLUMNS,
    NOTES,
    STREAM_COLUMNS,
    Trial,
    bounds_of,
    by_algorithm_one,
    by_time_domain,
    mse,
    score,
    summary,
)
from lsdq.experiments.report import Report
from lsdq.experiments.tables import Column, Table
from lsdq.plots.style import BLUE, GREEN, INK, ORANGE, RED, new_figure
from lsdq.recovery.spectral import Bounds, recover_spectral
from lsdq.recovery.spectral.algorithm import low_pass


class Row(NamedTuple):
    fold_count: int
    instant_bins: int
    height_bins: int
    undersampling: float
    printed_baseline_mse: float
    printed_mse: float
    assumed_peak: float

    @property
    def bounds(self) -> Bounds:
        return bounds_of(noise.SCENARIO.highest_bin, self.instant_bins, self.height_bins)

    @property
    def scenario(self) -> Scenario:
        length = round(noise.SCENARIO.length / self.undersampling)
        return replace(noise.SCENARIO, length=length, peak=self.assumed_peak, drawn_for=(1.0, self.fold_count))


ROWS = (
    Row(2, 35, 7, 26.78, 0.53, 2.27e-3, assumed_peak=2.0),
    Row(4, 110, 38, 20.89, 0.96, 7.57e-3, assumed_peak=3.5),
    Row(8, 200, 32, 19.67, 8.23, 1.11e-2, assumed_peak=4.5),
)
COLUMNS = [
    Column("experiment", "exp.", "d"),
    Column("folds", "K", "d"),
    Column("samples", "N", "d"),
    Column("peak"),
    Column("paper_baseline_mse", "baseline,\npaper", ERROR_FORMAT),
    *spread_columns("baseline_mse", "ours"),
    Column("paper_mse", "Alg. 1,\npaper", ERROR_FORMAT),
    *spread_columns("mse", "ours", show_quartiles=True),
    Column("trials_as_good_as_paper", "as\ngood", "d"),
    *spread_columns("refined_mse", "refined"),
    *STREAM_COLUMNS,
    *COUNT_COLUMNS,
]


def run(request: Request) -> Report:
    seeds = request.seeds(quick=11, full=201)
    results = request.trials("undersampled table", _trial, ROWS, seeds)
    rows = [
        {"experiment": number, "folds": row.fold_count, **row.scenario.cells(), **summary(trials)}
        | {"paper_baseline_mse": row.printed_baseline_mse, "paper_mse": row.printed_mse}
        | {"trials_as_good_as_paper": sum(trial.figures["mse"] <= row.printed_mse for trial in trials)}
        for number, (row, trials) in enumerate(zip(ROWS, results, strict=True), start=1)
    ]
    notes = [
        "Assumed: M = 10, h_TD = 8e-4 in every row, real signals with peaks of 2, 3.5 and 4.5.",
        "As good: trials that reach the paper's figure. Refined: recover(method='pencil'), which is told λ but not K.",
        noise.BASELINE_NOTE,
        *NOTES,
    ]
    title = f"Undersampled first-order MΛΣΔQ (Table IV, λ = 1): median MSE of {len(seeds)} signals"
    return Report({"undersampled": Table.of(title, COLUMNS, rows, notes)}, {"undersampled": _figure(ROWS[-1])})


def _refined(record: Record) -> NDArray:
    """A refusal counts as the estimate zero."""
    scenario = record.scenario
    try:
        return recover_spectral(record.bits, order=1, bandwidth=scenario.bandwidth, threshold=scenario.threshold).signal
    except InputError:
        return np.zeros_like(record.signal)


def _trial(job: tuple[Row, int]) -> Trial:
    row, seed = job
    record = acquire(row.scenario, draw_signal(row.scenario, seed))
    return score(
        record,
        baseline_mse=mse(record.signal, by_time_domain(record).signal),
        mse=mse(record.signal, by_algorithm_one(record, row.bounds).signal),
        refined_mse=mse(record.signal, _refined(record)),
    )


def _figure(row: Row) -> Figure:
    scenario = row.scenario
    signal = draw_signal(scenario, seed=0)
    record = acquire(scenario, signal)
    estimates = {
        ("no fold", RED): low_pass(acquire(replace(scenario, threshold=None), signal).bits, scenario.highest_bin),
        ("time-domain baseline", ORANGE): by_time_domain(record).signal,
        ("Algorithm 1", BLUE): by_algorithm_one(record, row.bounds).signal,
        ("refined", GREEN): _refined(record),
    }
    figure = new_figure(9, 6)
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    above.plot(signal, color=INK, linewidth=4, alpha=0.25, label="input")
    for (label, colour), estimate in estimates.items():
        above.plot(estimate, color=colour, linewidth=1, label=f"{label}, MSE {mse(signal, estimate):.1e}")
        below.semilogy(np.abs(estimate - signal), color=colour, linewidth=1)
    above.set(ylabel="g", title=f"N = {scenario.length}, K = {row.fold_count}, λ = 1, seed 0")
    below.set(xlabel="sample", ylabel="|error|", ylim=(1e-4, 10))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
