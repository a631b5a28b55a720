"""The paper's heat maps: Algorithm 1's error over its two intervals, and over the oversampling ratio."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from lsdq.experiments.paper.request import Request, spread, spread_columns
from lsdq.experiments.paper.scenario import SAFE_THRESHOLD, Record, Scenario, acquire, draw_signal, record_length
from lsdq.experiments.paper.scoring import COUNT_COLUMNS, NOTES, STREAM_COLUMNS, Trial, score, summary
from lsdq.experiments.report import Report
from lsdq.experiments.tables import Cell, Column, Table
from lsdq.plots.style import new_figure
from lsdq.recovery.spectral.algorithm import anti_difference, fold_spectrum
from lsdq.recovery.spectral.exponentials import find_instants, fit_heights
from lsdq_model.lct import up_chirp

HIGHEST_BIN, THRESHOLD, FOLD_COUNT, ASSUMED_PEAK = 4, 0.75, 10, 2.0
TRANSFORMS = ("FT", "FrFT π/3", "Fresnel 2")
SETTINGS = ("paper", "safe")
# The first oversampling ratio is the paper's, for the maps over both intervals. The other values are ours.
RATIOS = (1.25e-4, 2.5e-4, 5e-4, 1e-3, 2e-3)
INSTANT_BINS = (100, 200, 300, 400, 500)
HEIGHT_PERCENTS = tuple(range(10, 101, 10))
USUAL_PERCENT = 40
PRINTED_BEST_PERCENTS = {1: "10–40", 2: "15–60"}

COLUMNS = [
    Column("transform", "transform"),
    Column("order", "order", "d"),
    Column("settings", "settings"),
    Column("paper_best_percent", "best %,\npaper"),
    Column("best_percent", "ours"),
    *spread_columns("mse", "Alg. 1", show_quartiles=True),
    *STREAM_COLUMNS,
    *COUNT_COLUMNS,
]
CELL_COLUMNS = [
    *map(Column, ("transform", "order", "settings", "oversampling_ratio", "instant_bins", "height_percent")),
    *spread_columns("mse", None),
    Column("mse_mean"),
]

Case = tuple[str, int, str, float]
"""Transform, order, settings and oversampling ratio."""


def run(request: Request) -> Report:
    seeds = request.seeds(quick=3, full=100)
    cases = [
        (transform, order, settings, ratio)
        for transform in TRANSFORMS
        for order in (1, 2)
        for settings in SETTINGS
        for ratio in RATIOS
    ]
    results = dict(zip(cases, request.trials("heat maps", _trial, cases, seeds), strict=True))
    errors = {case: np.array([errors for errors, _ in trials]) for case, trials in results.items()}
    notes = [
        f"Best %: the range, over M₂ − M₁, of the best M₃ − M₁ as a part of it. Alg. 1: at {INSTANT_BINS[-1]} bins and "
        f"{USUAL_PERCENT} %.",
        f"Assumed: peak {ASSUMED_PEAK:g}, and the grids. Safe: λ = {SAFE_THRESHOLD:g}, weight 1. "
        "The maps show medians; the paper's means are in heatmaps-cells.csv.",
        *NOTES,
    ]
    title = f"The intervals (M = 4, λ = 0.75, K = 10, h = {RATIOS[0]:.2e}): median MSE of {len(seeds)} signals"
    rows = [
        _summary(case, [trial for _, trial in results[case] if trial], errors[case])
        for case in cases
        if case[-1] == RATIOS[0]
    ]
    cells = [row for case in cases for row in _cells(case, errors[case])]
    medians = {case: np.median(trials, axis=0) for case, trials in errors.items()}
    return Report(
        {
            "heatmaps": Table.of(title, COLUMNS, rows, notes),
            "heatmaps-cells": Table.of("Every cell", CELL_COLUMNS, cells),
        },
        {"heatmaps": _figure(medians, "paper"), "heatmaps-safe": _figure(medians, "safe")},
    )


def _percents(ratio: float) -> tuple[int, ...]:
    return HEIGHT_PERCENTS if ratio == RATIOS[0] else (USUAL_PERCENT,)


def _trial(job: tuple[Case, int]) -> tuple[NDArray[np.float64], Trial | None]:
    """The errors by `INSTANT_BINS` and by the case's percents, and at the paper's ratio the stream's."""
    (transform, order, settings, ratio), seed = job
    scenario = Scenario(
        transform=transform,
        highest_bin=HIGHEST_BIN,
        length=record_length(HIGHEST_BIN, ratio),
        peak=ASSUMED_PEAK,
        drawn_for=(THRESHOLD, FOLD_COUNT),
        order=order,
        threshold=THRESHOLD,
    ).both_settings()[settings]
    record = acquire(scenario, draw_signal(scenario, seed))
    return sweep_intervals(record, _percents(ratio)), score(record) if ratio == RATIOS[0] else None


def sweep_intervals(record: Record, percents: tuple[int, ...]) -> NDArray[np.float64]:
    """Algorithm 1's MSE in each cell. A row's cells share their instants, and the error is summed bin by bin."""
    scenario, fold_count = record.scenario, len(record.fold_instants)
    length, first = scenario.length, scenario.highest_bin + 1
    envelope_bits = up_chirp(record.bits, scenario.chirp)
    spectrum = fold_spectrum(envelope_bits)
    band = np.exp(-2j * np.pi / length * np.outer(np.arange(1 - first, first), np.arange(length))) / length
    wanted_residue = band @ (up_chirp(record.signal, scenario.chirp) - envelope_bits)
    errors = np.empty((len(INSTANT_BINS), len(percents)))
    for row, width in enumerate(INSTANT_BINS):
        instants = find_instants(spectrum[first : first + width], fold_count, length, "pencil")
        for column, percent in enumerate(percents):
            end = first + max(width * percent // 100, fold_count)
            residue = anti_difference(instants, fit_heights(spectrum[first:end], first, instants, length), length)
            errors[row, column] = np.sum(np.abs(band @ residue - wanted_residue) ** 2)
    return errors


def _names(case: Case) -> dict[str, Cell]:
    return dict(zip(("transform", "order", "settings", "oversampling_ratio"), case, strict=True))


def _summary(case: Case, trials: list[Trial], errors: NDArray) -> dict[str, Cell]:
    _, order, settings, _ = case
    best = np.array(HEIGHT_PERCENTS)[np.median(errors, axis=0).argmin(axis=1)]
    return {
        "paper_best_percent": PRINTED_BEST_PERCENTS[order] if settings == "paper" else None,
        "best_percent": f"{best.min()}–{best.max()}",
        **_names(case),
        **spread("mse", errors[:, -1, HEIGHT_PERCENTS.index(USUAL_PERCENT)].tolist()),
        **summary(trials),
    }


def _cells(case: Case, errors: NDArray) -> list[dict[str, Cell]]:
    return [
        {**_names(case), "instant_bins": width, "height_percent": percent}
        | spread("mse", errors[:, row, column].tolist())
        for row, width in enumerate(INSTANT_BINS)
        for column, percent in enumerate(_percents(case[-1]))
    ]


def _figure(medians: dict[Case, NDArray], settings: str) -> Figure:
    def at_usual_percent(transform: str, order: int) -> NDArray:
        maps = {ratio: medians[transform, order, settings, ratio] for ratio in RATIOS}
        return np.transpose([errors[:, _percents(ratio).index(USUAL_PERCENT)] for ratio, errors in maps.items()])

    figure = new_figure(13, 9.5)
    grid = figure.subplots(len(TRANSFORMS), 3, squeeze=False)
    for transform, (*by_order, difference_axes) in zip(TRANSFORMS, grid, strict=True):
        for order, axes in enumerate(by_order, start=1):
            _draw_map(axes, medians[transform, order, settings, RATIOS[0]], LogNorm(), "viridis", HEIGHT_PERCENTS)
            axes.set(title=f"{transform}, order {order}", xlabel="M₃ − M₁, % of M₂ − M₁")
        difference = at_usual_percent(transform, 1) - at_usual_percent(transform, 2)
        largest = max(np.abs(difference).max(), 1e-5)
        norm = SymLogNorm(1e-6, vmin=-largest, vmax=largest)
        _draw_map(difference_axes, difference, norm, "RdBu", tuple(1e4 * ratio for ratio in RATIOS))
        difference_axes.set(title="order 1 − order 2 (blue: 2 is better)", xlabel="oversampling ratio h × 10⁴")
    figure.suptitle(f"Median MSE of Algorithm 1, at {'safe' if settings == 'safe' else 'the paper’s'} settings")
    return figure


def _draw_map(axes: Axes, values: NDArray, norm: Normalize, colours: str, columns: tuple[float, ...]) -> None:
    axes.figure.colorbar(axes.imshow(values, norm=norm, cmap=colours, origin="lower", aspect="auto"), ax=axes)
    axes.set_xticks(range(len(columns)), [f"{column:g}" for column in columns])
    axes.set_yticks(range(len(INSTANT_BINS)), map(str, INSTANT_BINS))
    axes.set(ylabel="M₂ − M₁")
