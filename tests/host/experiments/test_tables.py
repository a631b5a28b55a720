"""Result tables."""

import io
import math

from rich.console import Console

from lsdq.experiments.tables import Column, Table

TABLE = Table(
    "Errors",
    [Column("name", "name"), Column("error", "mean error", ".2e"), Column("seed")],
    [["=1+1", -1.23456e-7, 77], ["[bold]b", math.nan, None]],
)


def test_csv_has_every_digit_and_no_formula(tmp_path):
    TABLE.write_csv(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "name,error,seed\n'=1+1,-1.23456e-07,77\n[bold]b,,\n"


def test_a_narrow_terminal_cuts_no_number():
    screen = io.StringIO()
    TABLE.show(Console(file=screen, width=12))
    assert [line.split() for line in screen.getvalue().splitlines()[3:5]] == [["=1+1", "-1.23e-07"], ["[bold]b", "–"]]


def test_records_have_no_nan():
    assert TABLE.records()[1] == {"name": "[bold]b", "error": None, "seed": None}
