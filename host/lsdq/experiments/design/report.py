"""A design as one screen, as tables, and as the commands that run it."""

import math
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.ticker import EngFormatter

from lsdq.experiments.design.figure import design_figure
from lsdq.experiments.design.study import Study
from lsdq.experiments.design.tolerance import Fault
from lsdq.experiments.design.trial import TONES, Point, Receiver, Result
from lsdq.experiments.report import Report
from lsdq.experiments.sweep.sndr import input_rounding_sndr
from lsdq.experiments.tables import Cell, Column, Table
from lsdq.signals import Signal, write_signal
from lsdq.signals.atomic import replacing
from lsdq_model.faults import NO_FAULTS, flag

FILES = ("points.csv", "design.png", "tone.npy", "run.sh")
_WORTHWHILE = 3.0  # dB that the fold must gain to pay for its circuit
_ROUNDING_CLEARANCE = 15  # dB
_WORDS_TO_A_SAMPLE = 8  # the device is sent this many rounded words for each sample of a file, and interpolates them


@dataclass(frozen=True)
class Units:
    """`full_scale` is the voltage of one quantiser level, if it is known."""

    clock: float
    full_scale: float | None

    def of(self, fault: Fault, size: float, point: Point) -> dict[str, float]:
        """A fault's size by unit."""
        if fault.unit == "samples":
            return {"s": size / self.clock}
        sizes = {"%": 100 * size}
        if self.full_scale and fault.unit == "steps":
            sizes["V"] = size * 2 * (point.threshold or 0) * self.full_scale
        elif self.full_scale and fault.unit == "levels":
            return {"V": size * self.full_scale, "V/√Hz": size * self.full_scale / math.sqrt(self.clock / 2)}
        return {} if fault.field == "unclocked" else sizes

    def of_tolerances(self, study: Study) -> dict[str, dict[str, float]]:
        """Blind recovery's, by field."""
        curves = study.answers[Receiver.BLIND].curves if study.answers else []
        return {fault.field: self.of(fault, by[Receiver.BLIND].size, study.chosen.point) for fault, _, by in curves}

    def cell(self, fault: Fault, size: float, point: Point, mark: str = "") -> str:
        if fault.field == "unclocked" or not size:
            return "allowed" if size else "none"
        # Two receivers must fit a screen, so only the last unit is shown: the volts if they are known.
        unit, value = self.of(fault, size, point).popitem()
        return f"{mark}{size:g}".replace("e-0", "e-") + f" = {_prefixed(value, unit)}"

    def level(self, size: float) -> str:
        return f"{size:g}" + (f" ({_prefixed(size * self.full_scale, 'V', 3)})" if self.full_scale else "")


def _prefixed(value: float, unit: str, digits: int = 2) -> str:
    value = float(f"{value:.{digits}g}")
    return f"{np.format_float_positional(value, trim='-')} %" if unit == "%" else EngFormatter(unit)(value)


def report(study: Study, units: Units) -> Report:
    wanted = study.wanted
    title = (
        f"{wanted.sndr:g} dB in {_prefixed(wanted.bandwidth, 'Hz', 6)} at {_prefixed(wanted.clock, 'Hz', 6)} "
        f"(oversampling {wanted.point.oversampling:.4g}), peak {units.level(wanted.peak)}; faults: {wanted.faults}"
    )
    curves = [curve for answer in study.answers.values() for curve in answer.curves]
    shown = [_orders_table(title, study, units), *([_faults_table(study, units)] if study.answers else [])]
    figure = design_figure(title, study.results, curves, study.wanted.sndr)
    return Report({"points": _points_table(study)}, {"design": figure}, shown)


def _orders_table(title: str, study: Study, units: Units) -> Table:
    headings = {
        "order": "d",
        "λ": "g",
        "worst tone, dB": "",
        "closest folds": ".0f",
        "attenuated, dB": "",
        "its level": "g",
    }
    best, rows = study.best(), []
    for order in dict.fromkeys(order for order, _ in best):
        folded, plain = best[order, True], best[order, False]
        sndrs = [f"{each.blind.sndr:5.1f} {each.blind.trouble}".rstrip() for each in (folded, plain)]
        rows.append([order, folded.point.threshold, sndrs[0], folded.point.closest_folds, sndrs[1], plain.point.peak])
    columns = [Column(heading, heading, form) for heading, form in headings.items()]
    return Table(title, columns, rows, ["", *_verdict(study, units)])


def _verdict(study: Study, units: Units) -> Iterator[str]:
    design, chosen = study.design(), study.chosen
    converter = f"{_named(chosen.point, units)}, for {chosen.blind.sndr:.1f} dB"
    if design.limit:
        yield f"Nothing meets {study.wanted.sndr:g} dB. The nearest is {converter}."
        yield f"The limit is {design.limit}."
        for way in design.remedies:
            yield "--clock {clock:.10g} --peak {peak:g} would do: {sndr_db:.1f} dB at order {order}.".format(**way)
        if not design.remedies:
            yield "No clock or peak within the simulation's range would do."
        elif study.wanted.faults:
            yield "That takes the faults to keep their sizes in samples and quantiser levels."
    else:
        yield f"Build {converter}."
    if spacing := design.closest_folds:
        yield f"Its folds come as close as {spacing:.0f} samples ({_prefixed(spacing / study.wanted.clock, 's')})."
    rivals = [each for each in study.results if each.point.order == chosen.point.order and each.point.threshold]
    top = max(rivals, key=lambda each: each.blind.sndr)
    if spacing and top.blind.meets(chosen.blind.sndr + 1):
        yield f"--threshold {top.point.threshold} would give {top.blind.sndr:.1f} dB, but leave the folder less time."
    folded, plain = (study.best()[chosen.point.order, folds] for folds in (True, False))
    attenuator = (
        f"attenuated by {20 * math.log10(study.wanted.peak / plain.point.peak):.0f} dB, "
        f"the same loop gives {plain.blind.sndr:.1f} dB with no fold"
    )
    if design.fold_gain_db < _WORTHWHILE or not spacing:
        yield f"Folding does not pay: {attenuator}."
    elif plain.blind.meets(study.wanted.sndr):
        yield f"Folding gains {design.fold_gain_db:.1f} dB, but this target does not need it: {attenuator}."
    else:
        yield f"Folding gains {design.fold_gain_db:.1f} dB: {attenuator}."
    held = folded.scores[Receiver.TRUE_RESIDUE]
    if held.meets(study.wanted.sndr) and not (design.limit or folded.blind.meets(study.wanted.sndr)):
        yield f"With the fold the bits hold {held.sndr:.1f} dB, but recovery does not find the folds well enough."
    if design.receiver_needs_strobes:
        yield f"The gateware receiver needs the folder's strobes (--folds given), for {design.receiver_sndr_db:.1f} dB."
    elif answer := study.answers.get(Receiver.GATEWARE):
        yield f"The gateware receiver takes {_named(answer.chosen.point, units)}: {design.receiver_sndr_db:.1f} dB."
    elif any(Receiver.GATEWARE in result.scores for result in study.results):
        yield "The gateware receiver does not meet the target."
    else:
        yield "The gateware receiver does not apply, since its output is too slow for this band."


def _named(point: Point, units: Units) -> str:
    if point.threshold is None:
        return f"order {point.order} with no fold, at a peak of {units.level(point.peak)}"
    return f"order {point.order} with λ = {units.level(point.threshold)}"


def _faults_table(study: Study, units: Units) -> Table:
    columns = [Column("fault", "fault")]
    cells: dict[Fault, dict[str, Cell]] = {}
    for receiver, (chosen, curves, budget) in study.answers.items():
        name = "blind recovery" if receiver is Receiver.BLIND else receiver
        together = f"\ntogether, {budget.scores[receiver].sndr:.1f} dB"
        columns += [Column(f"{name} alone", f"{name}\nalone"), Column(f"{name} together", together)]
        for fault, _, tolerances in curves:
            size, fails_at = tolerances[receiver]
            row = cells.setdefault(fault, {"fault": _option(fault)})
            row[f"{name} alone"] = units.cell(fault, size, chosen.point, "≥ " * (fails_at is None))
            row[f"{name} together"] = units.cell(fault, fault.size_in(budget.point.faults), chosen.point)
    rows = [[row.get(column.key) for column in columns] for row in cells.values()]
    return Table(
        "The largest faults that meet the target, as their options take them and in physical units", columns, rows
    )


def _option(fault: Fault) -> str:
    return flag(fault.field) + {"gain_up": " UP", "gain_down": " DOWN"}.get(fault.field, "")


def _points_table(study: Study) -> Table:
    def records(stage: str, result: Result, fault: str = "", size: float | None = None) -> Iterator[dict[str, Cell]]:
        point = result.point
        converter = {"order": point.order, "threshold": point.threshold, "peak": point.peak}
        for receiver, score in result.scores.items():
            sndrs = dict(zip(("low_tone_db", "middle_tone_db", "high_tone_db"), score.sndrs, strict=True))
            where = {"stage": stage, **converter, "fault": fault, "size": size, "receiver": receiver.key}
            yield {**where, "sndr_db": score.sndr, **sndrs, "trouble": score.trouble}

    rows = [row for result in study.results for row in records("choice", result)]
    for _, curves, budget in study.answers.values():
        for fault, results, _ in curves:
            rows += [row for size, result in results.items() for row in records("alone", result, fault.field, size)]
        rows += records("budget", budget, str(budget.point.faults))
    return Table.of("points", [Column(key) for key in rows[0]], rows)


def write_run(folder: Path, study: Study) -> str:
    """Write the design's worst tone, and a script that converts and measures it. Return the script's `lsdq run`."""
    point, score = study.chosen.point, study.chosen.blind
    worst, bandwidth = score.sndrs.index(score.sndr), study.wanted.bandwidth
    osr = 1 << int(math.log2(point.oversampling / 2))
    # The device takes rounded words, and a faster file spreads their noise more thinly.
    while osr > _WORDS_TO_A_SAMPLE and (
        input_rounding_sndr(point.oversampling * _WORDS_TO_A_SAMPLE / osr, point.peak)
        < score.sndr + _ROUNDING_CLEARANCE
    ):
        osr //= 2
    tone, back, rate = folder.resolve() / "tone.npy", folder.resolve() / "back.npy", study.wanted.clock / osr
    write_signal(tone, Signal(np.sin(math.tau * TONES[worst] * point.band * np.arange(0, point.length, osr)), rate))

    band = ["--rate", f"{rate:.12g}", "--bandwidth", f"{bandwidth:.12g}"]
    run = ["lsdq", "run", str(tone), "-o", str(back), *band, "--port", "float", "--osr", str(osr)]
    command = shlex.join([*run, *_options(point, worst)])
    with replacing(folder / "run.sh") as temporary:
        measuring = shlex.join(["lsdq", "analyse", str(back), *band])
        temporary.write_text(f"#!/bin/sh -e\n{command}\n{measuring}\n", encoding="utf-8", errors="surrogateescape")
    return command


def _options(point: Point, tone: int) -> Iterator[str]:
    yield from ("--order", str(point.order), "--peak", str(point.peak))
    yield from ("--threshold", str(point.threshold)) if point.threshold else ("--no-fold",)
    yield from ("--hysteresis", str(point.hysteresis)) if point.hysteresis else ()
    faults = point.faults_for(tone) if point.faults else NO_FAULTS
    if faults.gain_up or faults.gain_down:
        yield f"--fold-gain={faults.gain_up},{faults.gain_down}"
    for name, size in vars(faults).items():
        if size != getattr(NO_FAULTS, name) and not name.startswith("gain"):
            yield from (flag(name),) if size is True else (flag(name), str(size))
