"""The sweep's tables: one column a curve for the terminal, and one row a point for CSV."""

from collections.abc import Callable, Sequence

from lsdq.experiments.sweep.findings import FoldGain, slope_per_octave
from lsdq.experiments.sweep.plan import HIGHEST_AMPLITUDE
from lsdq.experiments.sweep.sndr import effective_bits, linear_model_slope, linear_model_sndr
from lsdq.experiments.sweep.trials import THRESHOLD, TOLERATED_LOSS, Point, Result
from lsdq.experiments.tables import Cell, Column, Table

Curves = Sequence[Sequence[Result]]

MARKS = {"": " ", "overloaded": "O", "flagged": "F", "degraded": "D"}
LEGEND = f"In some trial: O overloaded; F flagged by recovery; D no flag, yet {TOLERATED_LOSS:g} dB under known folds."
CELL_WIDTH = 7

POINT_FIELDS: dict[str, Callable[[Result], Cell]] = {
    "order": lambda result: result.point.order,
    "fold": lambda result: int(result.point.fold),
    "follows_chirp": lambda result: int(result.point.follows_chirp),
    "oversampling": lambda result: result.point.oversampling,
    "amplitude": lambda result: result.point.amplitude,
    "level_dbfs": lambda result: round(result.point.level, 6),
    "sweep_cycles_per_sample": lambda result: result.point.sweep,
    "samples_between_folds": lambda result: result.point.fold_spacing,
    "sndr_db": lambda result: result.sndr,
    "sndr_lowest_db": lambda result: min(trial.sndr for trial in result.trials),
    "sndr_highest_db": lambda result: max(trial.sndr for trial in result.trials),
    "enob": lambda result: effective_bits(result.sndr),
    "known_folds_sndr_db": lambda result: result.known_folds_sndr,
    "linear_model_db": lambda result: _theory(result.point),
    "trials": lambda result: len(result.trials),
    "overloaded": lambda result: result.overloaded,
    "flagged": lambda result: result.flagged,
    "degraded": lambda result: result.degraded,
}


def points_table(title: str, curves: Curves) -> Table:
    rows = [[field(result) for field in POINT_FIELDS.values()] for curve in curves for result in curve]
    return Table(title, [Column(key) for key in POINT_FIELDS], rows)


def loop_name(point: Point) -> str:
    if not point.follows_chirp:
        return "plain ΣΔ"
    if point.fold:
        return f"fold, {point.amplitude / THRESHOLD:.0f} λ"
    return "this loop" if point.sweep else "no fold"


def amplitude_table(curves: Curves) -> Table:
    """For the curves of one oversampling."""
    columns = [Column("level", "level\n(dBFS)", ".1f"), Column("thresholds", "peak\n(λ)", ".3g")]
    for curve in curves:
        point = curve[0].point
        heading = f"order {point.order}\n{'fold' if point.fold else 'no fold'}"
        columns += [Column(heading, heading), Column(f"{heading} ENOB", "ENOB", ".1f")]
    rows = []
    for results in zip(*curves, strict=True):
        row: list[Cell] = [results[0].point.level, results[0].point.amplitude / THRESHOLD]
        for result in results:
            row += [_marked(result), effective_bits(result.sndr)]
        rows.append(row)
    title = f"SNDR (dB) and ENOB against amplitude, oversampling {curves[0][0].point.oversampling}"
    return Table(title, columns, rows, [LEGEND])


def oversampling_table(curves: Curves) -> Table:
    columns, notes = [Column("oversampling", "OSR", "d")], []
    for curve in curves:
        point = curve[0].point
        heading = f"order {point.order}\n{loop_name(point)}"
        columns += [Column(heading, heading), Column(f"{heading} theory", "theory", ".1f")]
        if (slope := slope_per_octave(curve)) is not None:
            notes.append(
                f"Order {point.order}, {loop_name(point)}: {slope:.1f} dB an octave "
                f"(theory: {linear_model_slope(point.order):.1f})."
            )
    rows = []
    for results in zip(*curves, strict=True):
        row: list[Cell] = [results[0].point.oversampling]
        for result in results:
            row += [_marked(result), _theory(result.point)]
        rows.append(row)
    return Table("SNDR (dB) against oversampling", columns, rows, [*notes, LEGEND])


def chirp_table(curves: Curves) -> Table:
    headings = [f"order {curve[0].point.order}\n{loop_name(curve[0].point)}" for curve in curves]
    columns = [Column("sweep", "sweep\n(cyc/sample)"), *(Column(heading, heading) for heading in headings)]
    rows: list[list[Cell]] = [[results[0].point.sweep, *map(_marked, results)] for results in zip(*curves, strict=True)]
    return Table(
        f"SNDR (dB) of a chirped tone, oversampling {curves[0][0].point.oversampling}", columns, rows, [LEGEND]
    )


def fold_table(gains: Sequence[FoldGain]) -> Table:
    fields: list[tuple[Column, Callable[[FoldGain], Cell]]] = [
        (Column("order", "order"), lambda gain: gain.folded.peak.point.order),
        (Column("oversampling", "OSR"), lambda gain: gain.folded.peak.point.oversampling),
        (Column("range_no_fold_db", "range,\nno fold", ".1f"), lambda gain: gain.plain.dynamic_range),
        (Column("range_fold_db", "range,\nfold", ".1f"), lambda gain: gain.folded.dynamic_range),
        (Column("extra_range_db", "extra\nrange", "+.1f"), lambda gain: gain.extra_range),
        (Column("peak_sndr_no_fold_db"), lambda gain: gain.plain.peak.sndr),
        (Column("peak_sndr_fold_db", "peak\nSNDR", ".1f"), lambda gain: gain.folded.peak.sndr),
        (Column("peak_enob_fold", "peak\nENOB", ".1f"), lambda gain: effective_bits(gain.folded.peak.sndr)),
        (Column("peak_thresholds", "at\n(λ)", ".3g"), lambda gain: gain.folded.peak.point.amplitude / THRESHOLD),
        (Column("extra_noise_db", "extra\nnoise", "+.1f"), lambda gain: gain.extra_noise),
        (Column("dip_db", "dip\npast λ", ".1f"), lambda gain: gain.dip),
        (Column("samples_between_folds", "fold\nspacing", ".0f"), lambda gain: gain.folded.peak.point.fold_spacing),
    ]
    rows = [[field(gain) for _, field in fields] for gain in gains]
    return Table("What the fold buys and costs (dB)", [column for column, _ in fields], rows, _verdict(gains))


def _verdict(gains: Sequence[FoldGain]) -> list[str]:
    lines = []
    for order in sorted({gain.folded.peak.point.order for gain in gains}):
        own = [gain for gain in gains if gain.folded.peak.point.order == order]
        gain = max(own, key=lambda gain: gain.folded.peak.point.oversampling)
        point = gain.folded.peak.point
        subject = f"Order {order} at oversampling {point.oversampling}"
        if gain.dip is None:
            lines.append(f"{subject}: the fold buys nothing.")
            continue
        limit = "where the sweep ends" if point.amplitude == HIGHEST_AMPLITUDE else "beyond which recovery falls off"
        lines.append(
            f"{subject}: the fold buys {gain.extra_range:.0f} dB of dynamic range, up to "
            f"{point.amplitude / THRESHOLD:.3g} λ, {limit}. There the noise changes by {gain.extra_noise:+.1f} dB, "
            f"and folds come {point.fold_spacing:.0f} samples apart. Just past λ, SNDR dips by {gain.dip:.0f} dB."
        )
    return lines


def _theory(point: Point) -> float:
    return linear_model_sndr(point.order, point.oversampling, point.amplitude)


def _marked(result: Result) -> str:
    return f"{result.sndr:.1f} {MARKS[result.trouble]}".rjust(CELL_WIDTH)
