"""What every experiment hands back."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from rich.console import Console

from lsdq.experiments.tables import Cell, Table
from lsdq.plots.style import save_figure
from lsdq.signals.writing import check_writable, make_folder


@dataclass(frozen=True)
class Report:
    """Tables and figures, by the stem of their file names. `shown` is for the terminal, in place of those tables."""

    tables: dict[str, Table]
    figures: dict[str, Figure]
    shown: Sequence[Table] = ()

    def write(self, folder: Path) -> list[Path]:
        paths = []
        for stem, table in self.tables.items():
            paths.append(folder / f"{stem}.csv")
            table.write_csv(paths[-1])
        for stem, figure in self.figures.items():
            paths.append(folder / f"{stem}.png")
            save_figure(figure, paths[-1])
        return paths

    def show(self, console: Console) -> None:
        for table in self.shown or self.tables.values():
            if any(column.heading for column in table.columns):
                table.show(console)

    def records(self) -> dict[str, list[dict[str, Cell]]]:
        return {stem.replace("-", "_"): table.records() for stem, table in self.tables.items()}


def prepare(folder: Path, *names: str) -> None:
    """Find out now, and not after minutes of work, if files of these names can't be written in `folder`."""
    make_folder(folder)
    for name in names:
        check_writable(folder / name)
