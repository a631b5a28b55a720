"""The paper's error against input noise: Algorithm 1 beside the time-domain baseline."""

import numpy as np
from matplotlib.figure import Figure

from lsdq.experiments.paper.request import ERROR_FORMAT, Request, spread_columns
from lsdq.experiments.paper.scenario import Scenario, acquire, draw_signal, record_length
from lsdq.experiments.paper.scoring import (
    COUNT_COLUMNS,
    NOTES,
    STREAM_COLUMNS,
    Trial,
    by_algorithm_one,
    by_time_domain,
    mse,
    score,
    summary,
)
from lsdq.experiments.report import Report
from lsdq.experiments.tables import Column, Table
from lsdq.plots.style import BLUE, GREEN, GREY, ORANGE, new_figure
from lsdq.recovery.spectral import Bounds
from lsdq.recovery.spectral.algorithm import low_pass

FOLD_COUNT = 8
SCENARIO = Scenario(length=record_length(10, 8e-4), peak=4.5, real=True, drawn_for=(1.0, FOLD_COUNT), threshold=1.0)
BOUNDS = Bounds(first=11, instants_end=251, heights_end=50)
SNRS_DB = (10, 15, 20, 25, 30, 35, 40, 50)
BASELINE_NOTE = "Baseline: our reading of Graf et al., B-spline smoothing and then a threshold. It is told λ."
COLUMNS = [
    Column("snr_db", "SNR, dB", "d"),
    *spread_columns("baseline_mse", "baseline"),
    Column("baseline_mse_mean", "mean", ERROR_FORMAT),
    *spread_columns("mse", "Alg. 1", show_quartiles=True),
    Column("mse_mean", "mean", ERROR_FORMAT),
    *STREAM_COLUMNS,
    *spread_columns("known_folds_mse", "known folds"),
    *COUNT_COLUMNS,
]


def run(request: Request) -> Report:
    seeds = request.seeds(quick=7, full=100)
    results = request.trials("input noise", _trial, SNRS_DB, seeds)
    rows = [{"snr_db": snr, **summary(trials)} for snr, trials in zip(SNRS_DB, results, strict=True)]
    notes = [
        "The paper only plots this, as the mean of 1,000 trials, so it has no figures to set beside ours.",
        f"Assumed: M = 10, N = {SCENARIO.length:,}, first order, these SNRs. Algorithm 1 is told K = 8.",
        BASELINE_NOTE,
        *NOTES,
    ]
    title = f"Input noise (real signal, peak 4.5, λ = 1): median MSE of {len(seeds)} signals"
    return Report({"noise": Table.of(title, COLUMNS, rows, notes)}, {"noise": _figure(rows)})


def _trial(job: tuple[int, int]) -> Trial:
    snr, seed = job
    signal = draw_signal(SCENARIO, seed)
    deviation = np.sqrt(np.mean(signal**2) * 10 ** (-snr / 10))
    record = acquire(SCENARIO, signal, noise=np.random.default_rng((seed, snr, 1)).normal(0, deviation, len(signal)))
    return score(
        record,
        baseline_mse=mse(signal, by_time_domain(record).signal),
        mse=mse(signal, by_algorithm_one(record, BOUNDS, fold_count=FOLD_COUNT).signal),
        known_folds_mse=mse(signal, low_pass(record.bits + record.residue, SCENARIO.highest_bin)),
    )


def _figure(rows: list[dict]) -> Figure:
    figure = new_figure(8, 5)
    axes = figure.subplots()
    for key, label, colour in (
        ("baseline_mse", "time-domain baseline", ORANGE),
        ("mse", "Algorithm 1", BLUE),
        ("stream_mse", "stream", GREEN),
        ("known_folds_mse", "known folds", GREY),
    ):
        median, lower, upper = ([row[column.key] for row in rows] for column in spread_columns(key, None))
        axes.semilogy(SNRS_DB, median, "o-", color=colour, label=label)
        axes.semilogy(SNRS_DB, [row[f"{key}_mean"] for row in rows], ":", color=colour)
        axes.fill_between(SNRS_DB, lower, upper, color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel="input SNR, dB", ylabel="MSE", title="Error against input noise: median, quartiles, mean (dotted)")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
