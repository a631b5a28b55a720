"""The sweep: its trials, what it concludes from them, and the command."""

import csv
import json
import math
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from lsdq.cli.app import app
from lsdq.experiments import parallel, report
from lsdq.experiments.design import trial
from lsdq.experiments.sweep import plan, tolerance
from lsdq.experiments.sweep.findings import fold_gains, slope_per_octave
from lsdq.experiments.sweep.sndr import linear_model_slope, linear_model_sndr
from lsdq.experiments.sweep.trials import Point, Result, Trial, measure, run_trial


@pytest.mark.parametrize("order", [1, 2])
def test_the_loop_gains_what_theory_says_with_each_octave(order):
    points = [Point(order=order, fold=False, oversampling=ratio, amplitude=0.5) for ratio in (64, 128, 256, 512)]
    results = measure(points, range(3), workers=1)
    assert slope_per_octave(list(results.values())) == pytest.approx(linear_model_slope(order), abs=1)
    assert results[points[1]].sndr == pytest.approx(linear_model_sndr(order, 128, 0.5), abs=5)


@pytest.mark.parametrize("sweep", [0, 0.01])
def test_ten_thresholds_overload_the_loop_unless_it_folds(sweep):
    plain, folded = (
        run_trial((Point(order=2, fold=fold, oversampling=256, amplitude=6, sweep=sweep), 0)) for fold in (False, True)
    )
    assert plain.overloaded and plain.sndr < 20
    assert not (folded.overloaded or folded.flagged)
    assert folded.sndr == pytest.approx(folded.known_folds_sndr, abs=0.5)
    assert folded.sndr > 115


def test_a_plain_loop_loses_a_chirp_that_this_loop_follows():
    plain, following = (run_trial((plan.chirp_point(2, 0.1, follows_chirp=follows), 0)) for follows in (False, True))
    assert plain.sndr < 40 < 95 < following.sndr


def test_folds_too_dense_to_recover_are_marked():
    point = Point(order=2, fold=True, oversampling=16, amplitude=60)
    assert measure([point], [0], workers=1)[point].trouble in ("flagged", "degraded")


def result(level, sndr, *, fold, known=None, overloaded=False, flagged=False):
    point = Point(order=2, fold=fold, oversampling=64, amplitude=10 ** (level / 20))
    known = sndr if known is None else known
    return Result(point, [Trial(sndr, known, overloaded, flagged)])


def test_dynamic_range_runs_from_zero_sndr_to_the_peak_before_any_trouble():
    def small(fold):
        return [result(-80, -10, fold=fold), result(-60, 10, fold=fold), result(-6, 64, fold=fold)]

    plain = [*small(False), result(-1, 50, fold=False), result(20, 8, fold=False, overloaded=True)]
    folded = [*small(True), result(-1, 55, fold=True), result(20, 88, fold=True)]
    folded += [result(25, 80, fold=True, known=93), result(30, 98, fold=True)]
    (gain,) = fold_gains([plain, folded])
    assert folded[-2].trouble == "degraded"
    assert (gain.plain.dynamic_range, gain.folded.dynamic_range) == pytest.approx((64, 90))
    assert (gain.extra_range, gain.extra_noise, gain.dip) == pytest.approx((26, 2, 9))


@pytest.mark.parametrize(("bad", "top"), [(1, 20), (2, -6)])
def test_dynamic_range_follows_the_median_of_the_seeds(bad, top):
    good, spoilt = result(10, 80, fold=True), result(10, 60, fold=True, known=80)
    mixed = Result(good.point, spoilt.trials * bad + good.trials * (3 - bad))
    curves = [[result(-6, 64, fold=False)], [result(-6, 64, fold=True), mixed, result(20, 90, fold=True)]]
    assert fold_gains(curves)[0].folded.peak.point.level == pytest.approx(top)


def test_a_crossing_below_the_sweep_is_extrapolated():
    curves = [[result(level, level + 110, fold=fold) for level in (-80, -70, -10)] for fold in (False, True)]
    assert fold_gains(curves)[0].plain.dynamic_range == pytest.approx(100)


@pytest.fixture
def sweep(monkeypatch):
    small = plan.Plan(seeds=[0], levels=(-40, -6, 10), panels=(256,), oversamplings=(128, 256), sweeps=(1e-3, 0.01))
    monkeypatch.setattr(plan, "QUICK", small)
    monkeypatch.setattr(parallel, "core_count", lambda: 1)
    return lambda *arguments: CliRunner().invoke(app, ["sweep", "--quick", *map(str, arguments)])


def test_the_command_writes_tables_and_figures(sweep, tmp_path):
    folder = tmp_path / "new" / "results"
    run = sweep("-o", folder)
    assert run.exit_code == 0, run.output
    assert "the fold buys" in run.stdout
    assert "dB an octave" in run.stdout
    for study in ("amplitude", "oversampling", "chirp"):
        assert (folder / f"{study}.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((folder / "amplitude.csv").read_text().splitlines()))
    assert len(rows) == 32
    assert all((row["overloaded"] == "1") == (row["fold"] == "0" and float(row["amplitude"]) > 1) for row in rows)


def test_the_command_gives_json(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "save_figure", lambda figure, path: path.touch())  # drawing takes most of the time
    printed = json.loads(sweep("-o", tmp_path, "--order", 2, "--json").stdout)
    (second_order,) = printed["dynamic_range"]
    assert second_order["peak_thresholds"] > 5
    assert second_order["extra_range_db"] == pytest.approx(
        20 * math.log10(second_order["peak_thresholds"] * 0.6) + 6, abs=0.01
    )
    assert sorted(printed["files"]) == sorted(map(str, tmp_path.iterdir()))


def test_a_file_in_place_of_the_folder_is_refused(sweep, tmp_path):
    (tmp_path / "taken").touch()
    run = sweep("-o", tmp_path / "taken")
    assert run.exit_code == 2
    assert "is a file" in run.stderr


def test_the_tolerance_command(sweep, tmp_path, monkeypatch):
    sizes = {"level-error": (1e-6, 1e-3), "loop-noise": (1e-5, 0.01)}
    monkeypatch.setattr(tolerance, "SWEPT", {name: replace(tolerance.SWEPT[name], steps=sizes[name]) for name in sizes})
    monkeypatch.setattr(trial, "_QUICK_LENGTH", 0)
    run = sweep("tolerance", "-o", tmp_path, "--osr", 150, "--peak", 3, "--json")
    assert run.exit_code == 0, run.output
    printed = json.loads(run.stdout)
    levels, noise = printed["tolerance"]
    assert levels["ideal_steps"] < levels["true_residue"] and levels["true_residue_bound"] == "≥"
    assert 1e-5 < noise["true_residue"] < 1e-3
    assert printed["faults"][0]["blind_calibration_sndr_db"] > 90  # at an oversampling that is no power of two
    assert (tmp_path / "tolerance.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(printed["files"]) == sorted(map(str, tmp_path.iterdir()))


@pytest.mark.parametrize("arguments", [("--peak", 3), ("tolerance", "--peak", 0.5), ("tolerances",)])
def test_options_that_make_no_sense_are_refused(sweep, tmp_path, arguments):
    assert sweep("-o", tmp_path, *arguments).exit_code == 2


def test_an_oversampling_that_is_prime_scores_as_well_as_known_folds():
    trial = run_trial((Point(order=2, fold=True, oversampling=307, amplitude=6), 0))
    assert trial.sndr > trial.known_folds_sndr - 3
