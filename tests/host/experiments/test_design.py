"""`lsdq design`: its trials, its search for tolerances, and the command, on short records and few sizes."""

import csv
import json
import math
import shlex
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import lsdq
from lsdq.cli.app import app
from lsdq.experiments import parallel
from lsdq.experiments.design import choice, tolerance, trial
from lsdq.experiments.design.report import Units
from lsdq.experiments.design.trial import Point, Receiver, Result, Score, measure
from lsdq_model import Faults

POINT = Point(order=3, threshold=0.6, oversampling=256, peak=2, quick=True)
BAND = ("--bandwidth", 4000, "--clock", 2.048e6)


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(parallel, "core_count", lambda: 1)
    monkeypatch.setattr(trial, "_QUICK_LENGTH", 0)
    monkeypatch.setattr(choice, "_GRID", (0.6, 0.6, 0.6))
    monkeypatch.setattr(choice, "_FACTORS", (4,))
    few = {name: replace(tolerance.FAULTS[name], steps=(1e-4, 0.01)) for name in ("loop_noise", "gain_down")}
    monkeypatch.setattr(tolerance, "FAULTS", few | {"jitter": replace(tolerance.FAULTS["jitter"], steps=(1e-3,))})


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_white_noise_costs_every_receiver_what_theory_says():
    result = measure(replace(POINT, faults=Faults(loop_noise=2e-3)), list(Receiver))
    for score in result.scores.values():
        assert score.sndrs == pytest.approx([10 * math.log10(2 / (4e-6 / 256))] * 3, abs=1.5)
        assert not score.trouble


def test_the_gateware_takes_dense_folds_only_with_strobes():
    faults = Faults(delay=1, settling=1)
    dense = replace(POINT, threshold=0.3, peak=5, faults=faults, nominal=faults)
    assert trial.gateware_settings(dense) is None
    assert measure(replace(dense, strobes=True), [Receiver.GATEWARE]).scores[Receiver.GATEWARE].meets(110)


def test_the_high_tone_is_the_worst_under_jitter():
    low, middle, high = measure(replace(POINT, faults=Faults(jitter=0.05))).blind.sndrs
    assert low > middle + 5 > high + 10


def test_slow_folds_spoil_ideal_steps_and_not_the_true_residue():
    receivers = [Receiver.IDEAL_STEPS, Receiver.TRUE_RESIDUE]
    steps, residue = measure(replace(POINT, faults=Faults(settling=2, delay=3)), receivers).scores.values()
    assert steps.sndr < 80 < 100 < residue.sndr


@pytest.mark.parametrize(
    ("name", "passes", "expected"),
    [
        ("leak", lambda size: size < 2e-3 or size > 5e-3, (1.7e-3, 2.3e-3)),
        ("leak", lambda size: True, (0.1, None)),
        ("leak", lambda size: False, (0, 1e-4)),
        ("delay", lambda size: size != 6 and size < 8, (5, 6)),
    ],
)
def test_a_tolerance_ends_at_the_first_failure(monkeypatch, name, passes, expected):
    monkeypatch.undo()

    def pretend(point, receivers):
        return Result(point, {Receiver.BLIND: Score((120.0 * passes(getattr(point.faults, name)),), 0, 0)})

    monkeypatch.setattr(tolerance, "measure", pretend)
    curve = tolerance.climb((POINT, tolerance.FAULTS[name], 110, [Receiver.BLIND]))
    assert curve.tolerances[Receiver.BLIND] == expected


def test_a_dip_between_two_sizes_is_found(monkeypatch):
    def pretend(point, receivers):
        """The error grows with the fault, until recovery notices it at 2.8e-5. Of the sizes, 1e-5 and 3e-5 pass."""
        size = abs(point.faults.gain_down)
        sndr = -10 * math.log10(1e-12 + (0.02 * size**2 if size < 2.8e-5 else 0))
        return Result(point, {Receiver.BLIND: Score((sndr,), 0, 0)})

    monkeypatch.undo()
    monkeypatch.setattr(tolerance, "measure", pretend)
    curve = tolerance.climb((POINT, tolerance.FAULTS["gain_down"], 110, [Receiver.BLIND]))
    assert 1.5e-5 < curve.tolerances[Receiver.BLIND].size < 2.2e-5


def test_the_units():
    units = Units(clock=2e6, full_scale=2.0)
    assert units.of(tolerance.FAULTS["jitter"], 0.01, POINT) == pytest.approx({"s": 5e-9})
    assert units.of(tolerance.FAULTS["gain_down"], 0.01, POINT) == pytest.approx({"%": 1, "V": 0.024})
    assert units.of(tolerance.FAULTS["loop_noise"], 1e-3, POINT) == pytest.approx({"V": 2e-3, "V/√Hz": 2e-6})


def test_the_design_holds_when_its_command_is_run(tmp_path):
    folder = tmp_path / "it's new"
    run = command("design", "--sndr", 92, *BAND, "--peak", 2, "--loop-noise", 3e-4, "--quick", "--json", "-o", folder)
    assert run.exit_code == 0, run.output
    found = json.loads(run.stdout)
    assert (found["order"], found["threshold"]) == (2, 0.6)
    assert found["receiver_budget_sndr_db"] >= 92
    assert found["sndr_db"] - found["attenuated_sndr_db"] == pytest.approx(20 * math.log10(2 / 0.6), abs=4)
    assert 3e-4 <= found["budget"]["loop_noise"] <= found["tolerances"]["loop_noise"] < 1e-3
    assert found["budget_sndr_db"] >= 92
    assert sorted(found["files"]) == sorted(map(str, folder.iterdir()))
    with (folder / "points.csv").open(encoding="utf-8") as file:
        assert {row["stage"] for row in csv.DictReader(file)} == {"choice", "alone", "budget"}

    converting, measuring = (shlex.split(line)[1:] for line in (folder / "run.sh").read_text("utf-8").splitlines()[1:])
    assert command(*converting).exit_code == 0
    assert json.loads(command(*measuring, "--json").stdout)["sndr_db"] == pytest.approx(found["sndr_db"], abs=3)


def test_a_target_out_of_reach_gets_its_limit_and_a_remedy(tmp_path):
    limits = ("--order", 3, "--peak", 1, "--loop-noise", 1e-3)
    run = command("design", "--sndr", 84, *BAND, *limits, "--quick", "-o", tmp_path)
    assert run.exit_code == 3
    assert "limit is the loop noise" in run.stdout
    assert "--clock 8192000 --peak 1 would do" in run.stdout


def test_an_input_within_the_loop_s_range_gains_nothing_from_the_fold():
    found = lsdq.design(60, 4000, 2.048e6, peak=0.5, order=2, quick=True)
    assert (found.fold_gain_db, found.closest_folds) == (pytest.approx(0, abs=0.1), None)
    assert found.tolerances.keys() == {"loop_noise", "jitter"}


@pytest.mark.parametrize(
    "wrong", [("--clock", 12.288), ("--sndr", "nan"), ("--peak", 200), ("--order", 0), ("--full-scale", 0)]
)
def test_an_impossible_specification_is_refused_before_anything_is_written(tmp_path, wrong):
    assert command("design", "--sndr", 90, *BAND, *wrong, "-o", tmp_path / "new").exit_code == 2
    assert not list(tmp_path.iterdir())


def test_a_converter_that_passed_by_luck_is_not_chosen(monkeypatch):
    def scored(point, sndr):
        return Result(point, {Receiver.BLIND: Score((sndr,), 0, 0)})

    monkeypatch.setattr(choice, "measure", lambda point, _: scored(point, 60 if point.threshold == 0.7 else 100))
    results = [scored(POINT, 100), scored(replace(POINT, threshold=0.7), 103)]
    assert choice.choose(results, Receiver.BLIND, 90).point == POINT
    assert results[1].blind.sndr == 60
