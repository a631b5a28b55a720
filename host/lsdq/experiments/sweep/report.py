"""Run a sweep, and make its tables and figures."""

from itertools import groupby

from lsdq.experiments.report import Report
from lsdq.experiments.sweep import figures, tables
from lsdq.experiments.sweep.findings import fold_gains
from lsdq.experiments.sweep.plan import Plan
from lsdq.experiments.sweep.trials import measure
from lsdq.reporting import Progress

STUDIES = ("amplitude", "oversampling", "chirp")


def run_sweep(plan: Plan, *, progress: Progress | None = None, workers: int | None = None) -> Report:
    planned = (plan.amplitude_curves(), plan.oversampling_curves(), plan.chirp_curves())
    points = (point for study in planned for curve in study for point in curve)
    results = measure(points, plan.seeds, progress=progress, workers=workers)
    amplitude, oversampling, chirp = ([[results[point] for point in curve] for curve in study] for study in planned)
    panels = [[curve for curve in amplitude if curve[0].point.oversampling == ratio] for ratio in plan.panels]

    summary = tables.fold_table(fold_gains(amplitude))
    data = {
        name: tables.points_table(name, curves)
        for name, curves in zip(STUDIES, (amplitude, oversampling, chirp), strict=True)
    } | {"dynamic-range": summary}
    drawn = {
        "amplitude": figures.amplitude_figure(panels),
        "oversampling": figures.oversampling_figure(oversampling),
        "chirp": figures.chirp_figure(chirp),
    }

    makers = [(tables.amplitude_table, panel) for panel in panels]
    makers += [(tables.oversampling_table, oversampling), (tables.chirp_table, chirp)]
    shown = [make(part) for make, curves in makers for part in _in_pairs_of_orders(curves)]
    return Report(data, drawn, [*shown, summary])


def _in_pairs_of_orders(curves: tables.Curves) -> list[tables.Curves]:
    """A table of all four orders would not fit a terminal."""
    return [list(part) for _, part in groupby(curves, key=lambda curve: curve[0].point.order > 2)]
