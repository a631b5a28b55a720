"""Where results go: the options that name files, and the check that none of them replaces another."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lsdq.errors import InputError


class Method(StrEnum):
    STREAM = "stream"
    PENCIL = "pencil"
    PRONY = "prony"
    TIME_DOMAIN = "time-domain"
    RECEIVER = "receiver"


OUTPUT = typer.Option("-o", "--output", metavar="OUT", help=".wav, .npy, .csv or .sigmf-meta.")
OutputOption = Annotated[Path, OUTPUT]
PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the figure: .png, .svg or .pdf.")]
MethodOption = Annotated[
    Method,
    typer.Option(
        help="stream is blind; pencil and prony are the paper's Algorithm 1, and time-domain its baseline; "
        "receiver gives the words of the gateware's receiver."
    ),
]


def check_distinct(files: dict[str, Path | None]) -> None:
    """Refuse two roles that share a file. Either file of a SigMF pair stands for both."""
    roles: dict[Path, str] = {}
    for role, path in files.items():
        if path is None:
            continue
        file = (path.with_suffix(".sigmf-meta") if path.suffix.lower() == ".sigmf-data" else path).resolve()
        if file in roles:
            raise InputError(f"{path} is {roles[file]}, and {role} would replace it; choose another name")
        roles[file] = role


def check_results(output: Path | None, plot: Path | None, *, rate: float = 1, is_complex: bool = False) -> None:
    """Refuse now what could not be written at the end."""
    from lsdq.signals import check_output

    if output is not None:
        check_output(output, rate=rate, is_complex=is_complex)
    if plot is not None:
        from lsdq.plots.style import check_figure_path

        check_figure_path(plot)
