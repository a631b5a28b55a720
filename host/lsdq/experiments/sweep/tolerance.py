"""How large each fault may be before it costs 3 dB, by what the receiver knows of it. The engine is `design`'s."""

from dataclasses import replace

from lsdq.acquisition.options import FULL_SCALE
from lsdq.errors import InputError
from lsdq.experiments.design.figure import fault_figure
from lsdq.experiments.design.tolerance import FAULTS, Curve, climb
from lsdq.experiments.design.trial import TONES, Point, Receiver, Result, measure
from lsdq.experiments.parallel import parallel_map
from lsdq.experiments.report import Report
from lsdq.experiments.sweep.plan import LARGE_AMPLITUDE
from lsdq.experiments.sweep.trials import THRESHOLD, TOLERATED_LOSS
from lsdq.experiments.tables import Cell, Column, Table
from lsdq.reporting import Progress
from lsdq_model.settings import Settings

LOSS = 3.0  # dB
RECEIVERS = (Receiver.IDEAL_STEPS, Receiver.BLIND, Receiver.TRUE_RESIDUE)
SWEPT = {
    "fold-delay": FAULTS["delay"],
    "fold-settling": FAULTS["settling"],
    "fold-gain X": replace(FAULTS["gain_up"], label="Error of all steps", down=1),
    "fold-gain X,-X": replace(FAULTS["gain_up"], label="Opposite errors about zero", down=-1),
    **{name.replace("_", "-"): FAULTS[name] for name in ("level_error", "input_noise", "loop_noise", "leak")},
}


def ideal_point(order: int | None, oversampling: int | None, peak: float | None, quick: bool) -> Point:
    """The converter with no fault. None stands for the default."""
    peak = LARGE_AMPLITUDE if peak is None else peak
    if not THRESHOLD < peak < FULL_SCALE:
        raise InputError(f"the peak must be over λ = {THRESHOLD:.2g}, to fold, and under 128, not {peak:g}")
    order, oversampling = order or Settings.order, oversampling or 256
    return Point(order=order, threshold=THRESHOLD, oversampling=oversampling, peak=peak, quick=quick)


def run_tolerance_sweep(point: Point, *, progress: Progress | None = None) -> Report:
    ideal = measure(point, RECEIVERS)
    sndr = ideal.scores[Receiver.TRUE_RESIDUE].sndr
    jobs = [(point, fault, sndr - LOSS, RECEIVERS) for fault in SWEPT.values()]
    curves = dict(zip(SWEPT, parallel_map(climb, jobs, stage="measuring", progress=progress), strict=True))

    conditions = (
        f"Order {point.order}, oversampling {point.oversampling}, the worst of three tones of "
        f"{point.peak / THRESHOLD:.3g} λ: {sndr:.1f} dB with no fault."
    )
    notes = [conditions, "< and ≥: the loss was reached before the sizes that were tried, or not within them."]
    if not ideal.blind.meets(sndr - LOSS):
        notes.append(f"Even with no fault, recovery gives {ideal.blind.sndr:.1f} dB; lower --peak or raise --osr.")
    columns = [Column("fault", "fault")]
    for receiver in RECEIVERS:
        columns += [Column(f"{receiver.key}_bound", " "), Column(receiver.key, receiver.replace(" ", "\n"), ".2g")]
    rows = [[name, *(cell for each in RECEIVERS for cell in _cells(curve, each))] for name, curve in curves.items()]
    summary = Table(f"How large each fault may be for a loss of {LOSS:g} dB", columns, rows, notes)

    records = [_record("none", 0.0, ideal)]
    records += [_record(name, *each) for name, curve in curves.items() for each in curve.results.items()]
    points = Table.of("faults", [Column(key) for key in records[0]], records)
    figure = fault_figure(conditions, list(curves.values()), sndr - LOSS)
    return Report({"faults": points, "tolerance": summary}, {"tolerance": figure})


def _cells(curve: Curve, receiver: Receiver) -> tuple[Cell, Cell]:
    size, fails_at = curve.tolerances[receiver]
    return ("≥", size) if fails_at is None else ("", size) if size else ("<", fails_at)


def _record(name: str, size: float, result: Result) -> dict[str, Cell]:
    blind, known = result.blind, result.scores[Receiver.TRUE_RESIDUE]
    lost = sum(found < held - TOLERATED_LOSS for found, held in zip(blind.sndrs, known.sndrs, strict=True))
    counts = {"overloaded": blind.overloaded, "flagged": blind.flagged, "degraded": 0 if blind.trouble else lost}
    sndrs = {f"{receiver.key}_sndr_db": score.sndr for receiver, score in result.scores.items()}
    return {"fault": name, "size": size, **sndrs, "trials": len(TONES), **counts}
