"""The paper's error against input noise: Algorithm 1 beside the time-domain baseline."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from lsdq.experiments.paper.report import ERROR_FORMAT, Report, Request, spread, spread_columns
from lsdq.experiments.paper.scenario import OVERLOAD_NOTE, Scenario, acquire, draw_signal, record_length
from lsdq.experiments.paper.scoring import (
    STREAM_COLUMNS,
    STREAM_NOTE,
    StreamScore,
    by_algorithm_one,
    by_time_domain,
    mse,
    score_stream,
    stream_cells,
)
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
    Column("overloaded", "overloaded", "d"),
    Column("trials"),
]


@dataclass(frozen=True)
class _Trial:
    baseline: float
    error: float
    stream: StreamScore
    known_folds: float
    overloaded: bool


def run(request: Request) -> Report:
    seeds = request.seeds(quick=7, full=100)
    results = request.trials("input noise", _trial, SNRS_DB, seeds)
    rows = [
        [
            snr,
            *spread([trial.baseline for trial in trials]),
            float(np.mean([trial.baseline for trial in trials])),
            *spread([trial.error for trial in trials]),
            float(np.mean([trial.error for trial in trials])),
            *stream_cells([trial.stream for trial in trials]),
            *spread([trial.known_folds for trial in trials]),
            sum(trial.overloaded for trial in trials),
            len(trials),
        ]
        for snr, trials in zip(SNRS_DB, results, strict=True)
    ]
    notes = [
        "The paper only plots this, as the mean of 1,000 trials, so it has no figures to set beside ours.",
        f"Assumed: M = 10, N = {SCENARIO.length:,}, first order, these SNRs. Algorithm 1 is told K = 8.",
        BASELINE_NOTE,
        STREAM_NOTE,
        OVERLOAD_NOTE,
    ]
    title = f"Input noise (real signal, peak 4.5, λ = 1): median MSE of {len(seeds)} signals"
    return Report({"noise": Table(title, COLUMNS, rows, notes)}, {"noise": _figure(results)})


def _trial(job: tuple[int, int]) -> _Trial:
    snr, seed = job
    signal = draw_signal(SCENARIO, seed)
    deviation = np.sqrt(np.mean(signal**2) * 10 ** (-snr / 10))
    record = acquire(SCENARIO, signal, noise=np.random.default_rng((seed, snr, 1)).normal(0, deviation, len(signal)))
    return _Trial(
        baseline=mse(signal, by_time_domain(record).signal),
        error=mse(signal, by_algorithm_one(record, BOUNDS, fold_count=FOLD_COUNT).signal),
        stream=score_stream(record),
        known_folds=mse(signal, low_pass(record.bits + record.residue, SCENARIO.highest_bin)),
        overloaded=record.overloaded,
    )


def _figure(results: list[list[_Trial]]) -> Figure:
    figure = new_figure(8, 5)
    axes = figure.subplots()
    curves = {
        ("time-domain baseline", ORANGE): [[trial.baseline for trial in trials] for trials in results],
        ("Algorithm 1", BLUE): [[trial.error for trial in trials] for trials in results],
        ("stream", GREEN): [[trial.stream.whole for trial in trials] for trials in results],
        ("known folds", GREY): [[trial.known_folds for trial in trials] for trials in results],
    }
    for (label, colour), errors in curves.items():
        median, lower, upper = np.transpose([spread(at_snr) for at_snr in errors])
        axes.semilogy(SNRS_DB, median, "o-", color=colour, label=label)
        axes.semilogy(SNRS_DB, np.mean(errors, axis=1), ":", color=colour)
        axes.fill_between(SNRS_DB, lower, upper, color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel="input SNR, dB", ylabel="MSE", title="Error against input noise: median, quartiles, mean (dotted)")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
