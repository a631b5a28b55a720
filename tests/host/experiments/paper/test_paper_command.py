"""`lsdq paper`, with each experiment cut down to one seed and its shortest records."""

import csv
import json

import pytest
from typer.testing import CliRunner

from lsdq.cli.app import app
from lsdq.cli.paper import Experiment
from lsdq.experiments import parallel
from lsdq.experiments.paper import EXPERIMENTS, Request, heatmaps, modulo, noise, panels, plain


@pytest.fixture
def paper(monkeypatch, tmp_path):
    monkeypatch.setattr(parallel, "core_count", lambda: 1)
    monkeypatch.setattr(Request, "seeds", lambda self, **counts: range(1))
    monkeypatch.setattr(plain, "ROWS", plain.ROWS[:2])
    monkeypatch.setattr(modulo, "ROWS", modulo.ROWS[:1])
    monkeypatch.setattr(panels, "ROW", modulo.ROWS[0])
    monkeypatch.setattr(noise, "SNRS_DB", (20, 50))
    monkeypatch.setattr(heatmaps, "TRANSFORMS", ("FT",))
    monkeypatch.setattr(heatmaps, "RATIOS", (5e-4, 1e-3))
    monkeypatch.setattr(heatmaps, "INSTANT_BINS", (100, 200))
    return lambda *arguments: CliRunner().invoke(app, ["paper", *arguments, "-o", str(tmp_path / "new" / "folder")])


def test_the_command_offers_every_experiment():
    assert list(Experiment) == list(EXPERIMENTS)


def test_every_experiment_writes_its_tables_and_figures(paper, tmp_path):
    result = paper("--quick", "--json")
    assert result.exit_code == 0, result.output
    tables, folder = json.loads(result.stdout), tmp_path / "new" / "folder"
    assert sorted(tables["files"]) == sorted(map(str, folder.iterdir()))
    for name in EXPERIMENTS:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        with (folder / f"{name}.csv").open(encoding="utf-8") as file:
            assert [list(row) for row in csv.DictReader(file)] == [list(row) for row in tables[name]]

    assert [(row["order"], row["settings"], row["weight"], row["paper_mse"]) for row in tables["modulo"]] == [
        (1, "paper", 0.5, 0.43e-6),
        (1, "safe", 1, None),
        (2, "paper", 0.5, 1.19e-7),
        (2, "safe", 1, None),
    ]
    for row in tables["modulo"]:
        assert row["stream_mse_median"] < row["mse_median"] < 1e-4
    noisy, clean = tables["noise"]
    assert clean["known_folds_mse_median"] < clean["mse_median"] < noisy["mse_median"]
    assert all(row["refined_mse_median"] < row["paper_mse"] for row in tables["undersampled"])
    between = tables["separation"][1]
    assert between["signal_rms"] < 1e-9 < between["noise_rms"] < between["folds_rms"] / 10


def test_the_modulo_table_runs_on_a_device(paper, tmp_path):
    result = paper("modulo", "--port", "model")
    assert result.exit_code == 0, result.output
    with (tmp_path / "new" / "folder" / "modulo.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["converter"] for row in rows} == {"model"}
    assert all(float(row["mse_median"]) < 1e-4 for row in rows)


@pytest.mark.parametrize("arguments", [["noise", "--port", "model"], ["--baud", "9600"], ["no-such-experiment"]])
def test_wrong_usage_is_refused_before_anything_is_written(paper, tmp_path, arguments):
    assert paper(*arguments).exit_code == 2
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_folders_place_is_refused(paper, tmp_path):
    (tmp_path / "new").write_text("kept")
    assert paper("separation").exit_code == 2
    assert (tmp_path / "new").read_text() == "kept"
