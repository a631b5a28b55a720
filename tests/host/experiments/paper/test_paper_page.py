"""docs/reference/paper.md quotes the same figures of the paper, and the same limits, as the code holds."""

from pathlib import Path

from lsdq.experiments.paper import EXPERIMENTS, modulo, plain, undersampled
from lsdq.recovery.spectral.recovery import MOST_SAMPLES

PAGE = (Path(__file__).parents[4] / "docs/reference/paper.md").read_text("utf-8")


def table_under(heading):
    section = PAGE.split(f"# {heading}")[1].split("\n#")[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in section.splitlines() if line[:1] == "|"][2:]


def test_the_printed_errors_agree():
    assert [(float(row[2]), float(row[4])) for row in table_under("Table II:")] == [
        row.printed_mse for row in plain.ROWS
    ]
    assert [float(row[2]) for row in table_under("Table III:")] == [
        printed.signal for row in modulo.ROWS for printed in (row.first_order, row.second_order)
    ]
    assert [(int(row[2]), float(row[3]), float(row[5])) for row in table_under("Table IV:")] == [
        (row.scenario.length, row.printed_baseline_mse, row.printed_mse) for row in undersampled.ROWS
    ]


def test_the_names_and_the_length_limit_agree():
    assert [row[0].strip("`") for row in table_under("Rerunning")] == list(EXPERIMENTS)
    assert f"{MOST_SAMPLES:,}" in PAGE
