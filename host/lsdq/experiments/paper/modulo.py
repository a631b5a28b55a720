"""The paper's Table III: MΛΣΔQ and Algorithm 1, on signals well beyond the quantiser's range."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from lsdq.experiments.paper.request import ERROR_FORMAT, Request, spread_columns
from lsdq.experiments.paper.scenario import (
    SAFE_THRESHOLD,
    Scenario,
    acquire,
    convert_on,
    device_record,
    draw_signal,
    record_length,
)
from lsdq.experiments.paper.scoring import (
    COUNT_COLUMNS,
    NOTES,
    STREAM_COLUMNS,
    Trial,
    bounds_of,
    by_algorithm_one,
    mse,
    score,
    summary,
)
from lsdq.experiments.report import Report
from lsdq.experiments.tables import Cell, Column, Table
from lsdq.plots.style import BLUE, GREEN, INK, ORANGE, new_figure
from lsdq.recovery.spectral import Bounds

HIGHEST_BIN = 10


class Printed(NamedTuple):
    """The paper's MSEs."""

    heights: float
    residue: float
    signal: float


class Row(NamedTuple):
    transform: str
    instant_bins: int
    height_bins: int
    oversampling_ratio: float
    peak: float
    threshold: float
    fold_count: int
    first_order: Printed
    second_order: Printed

    @property
    def bounds(self) -> Bounds:
        return bounds_of(HIGHEST_BIN, self.instant_bins, self.height_bins)

    def scenario(self, order: int) -> Scenario:
        return Scenario(
            transform=self.transform,
            highest_bin=HIGHEST_BIN,
            length=record_length(HIGHEST_BIN, self.oversampling_ratio),
            peak=self.peak,
            drawn_for=(self.threshold, self.fold_count),
            order=order,
            threshold=self.threshold,
        )


# fmt: off
ROWS = (
    Row("FT",        400,  80, 2.86e-4, 1.90, 0.75, 10,
        Printed(0.54e-7, 3.06e-4, 0.43e-6), Printed(8.79e-9, 3.06e-4, 1.19e-7)),
    Row("FrFT π/3",  500,  80, 2.50e-4, 2.73, 0.85, 18,
        Printed(2.30e-7, 6.21e-4, 2.39e-6), Printed(5.12e-9, 6.19e-4, 2.33e-7)),
    Row("FrFT π/4",  500, 120, 2.00e-4, 3.74, 0.85, 22,
        Printed(1.61e-7, 6.12e-4, 6.35e-6), Printed(8.46e-9, 6.06e-4, 2.26e-7)),
    Row("FrFT π/16", 800, 200, 1.25e-4, 6.69, 0.80, 42,
        Printed(1.77e-7, 6.44e-4, 4.04e-6), Printed(6.43e-9, 6.40e-4, 2.99e-7)),
    Row("Fresnel 1", 600, 150, 1.72e-4, 2.83, 0.80, 16,
        Printed(2.25e-7, 3.38e-4, 2.03e-6), Printed(4.55e-9, 3.36e-4, 1.03e-7)),
    Row("Fresnel 2", 750, 180, 1.25e-4, 3.83, 0.80, 38,
        Printed(2.12e-7, 5.80e-4, 1.32e-6), Printed(6.83e-9, 5.79e-4, 2.61e-7)),
    Row("Fresnel 3", 800, 200, 1.00e-4, 5.49, 0.80, 42,
        Printed(1.11e-7, 5.13e-4, 1.10e-6), Printed(1.94e-9, 5.12e-4, 2.08e-7)),
)
# fmt: on

_NAMING_COLUMNS = [
    Column("experiment", "exp.", "d"),
    Column("transform", "transform"),
    Column("order", "order", "d"),
    Column("settings", "settings"),
]
SIGNAL_COLUMNS = [
    *_NAMING_COLUMNS,
    *map(Column, ("converter", "samples", "peak", "threshold", "weight")),
    Column("paper_mse", "paper", ERROR_FORMAT),
    *spread_columns("mse", "Alg. 1", show_quartiles=True),
    *STREAM_COLUMNS,
    *COUNT_COLUMNS,
]
FOLD_COLUMNS = [
    *_NAMING_COLUMNS,
    Column("folds_median", "K"),
    Column("trials_with_exact_instants", "exact nₖ", "d"),
    Column("paper_heights_mse", "cₖ, paper", ERROR_FORMAT),
    *spread_columns("heights_mse", "ours"),
    Column("paper_residue_mse", "ε, paper", ERROR_FORMAT),
    *spread_columns("residue_mse", "ours"),
    *spread_columns("late_residue_mse", "1 late"),
    Column("trials"),
]


@dataclass(frozen=True)
class _Case:
    number: int
    row: Row
    settings: str
    scenario: Scenario
    conversions: tuple[tuple[bytes, bool], ...] = ()
    """What a device made of each seed's signal, if one is used."""

    @property
    def printed(self) -> Printed | None:
        return (
            (self.row.first_order, self.row.second_order)[self.scenario.order - 1] if self.settings == "paper" else None
        )


def run(request: Request) -> Report:
    # A device converts one record at a time, at the speed of its link.
    seeds = request.seeds(quick=1, full=5) if request.device else request.seeds(quick=3, full=25)
    cases = [
        _Case(number, row, settings, scenario)
        for number, row in enumerate(ROWS, start=1)
        for order in (1, 2)
        for settings, scenario in row.scenario(order).both_settings().items()
    ]
    cases = _converted(cases, seeds, request)
    results = list(zip(cases, request.trials("MΛΣΔQ table", _trial, cases, seeds), strict=True))

    converter = request.device.name if request.device else "float model"
    rows = [_row(case, trials) | {"converter": converter} for case, trials in results]
    signals = Table.of(
        f"MΛΣΔQ (Table III) on {converter}: median MSE of {len(seeds)} signal{'s' * (len(seeds) > 1)}",
        SIGNAL_COLUMNS,
        rows,
        [
            "Assumed: period τ = 1, N = (2M + 1)/h, M₁ = M + 1, complex signals drawn to have the paper's K.",
            f"Safe: the same signals with λ = {SAFE_THRESHOLD:g} and weight 1. Algorithm 1 is told each record's K.",
            *NOTES,
        ],
    )
    folds = Table.of(
        "The same trials: median MSE of Algorithm 1's fold heights cₖ and residue ε",
        FOLD_COLUMNS,
        rows,
        [
            "Exact nₖ: trials with every instant right, as in all of the paper's.",
            "1 late: the residue summed up to n − 1, as the paper prints it, which delays it by a sample.",
        ],
    )
    return Report({"modulo": signals, "modulo-folds": folds}, {"modulo": _figure(results, converter)})


def _converted(cases: list[_Case], seeds: range, request: Request) -> list[_Case]:
    device = request.device
    if device is None:
        return cases
    converted = []
    for case in cases:
        conversions = [convert_on(device, case.scenario, draw_signal(case.scenario, seed)) for seed in seeds]
        converted.append(replace(case, conversions=tuple(conversions)))
        if request.progress:
            request.progress(f"converting on {device.name}", len(converted), len(cases))
    return converted


def _trial(job: tuple[_Case, int]) -> Trial:
    case, seed = job
    signal = draw_signal(case.scenario, seed)
    if case.conversions:
        record = device_record(case.scenario, signal, *case.conversions[seed])
    else:
        record = acquire(case.scenario, signal)
    estimate = by_algorithm_one(record, case.row.bounds)
    return score(
        record,
        folds=len(record.fold_instants),
        exact_instants=float(np.array_equal(record.fold_instants, estimate.instants)),
        heights_mse=mse(record.fold_heights, estimate.heights),
        residue_mse=mse(record.residue, estimate.residue),
        late_residue_mse=mse(record.residue, np.roll(estimate.residue, 1)),
        mse=mse(signal, estimate.signal),
    )


def _row(case: _Case, trials: list[Trial]) -> dict[str, Cell]:
    printed = zip(("paper_heights_mse", "paper_residue_mse", "paper_mse"), case.printed or [None] * 3, strict=True)
    exact = {"trials_with_exact_instants": sum(int(trial.figures["exact_instants"]) for trial in trials)}
    names = {"experiment": case.number, "settings": case.settings}
    return {**names, **case.scenario.cells(), **dict(printed), **exact, **summary(trials)}


def _figure(results: list[tuple[_Case, list[Trial]]], converter: str) -> Figure:
    figure = new_figure(10, 4.6)
    panels = figure.subplots(1, 2, sharey=True)
    for case, trials in results:
        axes = panels[case.scenario.order - 1]
        errors = [trial.figures["mse"] for trial in trials]
        if case.printed:
            axes.plot(case.number, case.printed.signal, "_", color=INK, markersize=26, label="printed in the paper")
            dots = [(errors, -0.2, ORANGE, "Algorithm 1, the paper's settings")]
        else:
            streams = [trial.figures["stream_mse"] for trial in trials]
            dots = [(errors, 0, BLUE, "Algorithm 1, safe settings"), (streams, 0.2, GREEN, "stream, safe settings")]
        for values, offset, colour, label in dots:
            axes.plot([case.number + offset] * len(values), values, ".", color=colour, alpha=0.6, label=label)
    for order, axes in enumerate(panels, start=1):
        axes.set(title=f"order {order}", xlabel="experiment", yscale="log")
    panels[0].set(ylabel="MSE of each trial")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles[:4], labels[:4], loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"MΛΣΔQ on {converter}")
    return figure
