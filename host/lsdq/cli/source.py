"""A signal file to convert, with the options for reading it and for the converter."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lsdq.cli.console import note, progress_bar
from lsdq.cli.converter_options import converter_options
from lsdq.cli.option_groups import takes
from lsdq.cli.reading_options import reading_options

if TYPE_CHECKING:
    from lsdq.acquisition.options import Options
    from lsdq.signals import Signal
    from lsdq.signals.options import ReadOptions


@dataclass(frozen=True)
class Source:
    path: Path
    signal: "Signal"
    options: "Options"


@takes(reading=reading_options, options=converter_options)
def _load(
    file: Annotated[
        Path, typer.Argument(metavar="INPUT", help="Audio, NPY, NPZ, MAT, HDF5, SigMF, raw I/Q, or a table of text.")
    ],
    reading: "ReadOptions",
    options: "Options",
) -> Source:
    from lsdq.bits.recognition import read_to_convert

    with progress_bar() as progress:
        signal = read_to_convert(file, reading, progress)
    for line in signal.notes:
        note(line)
    return Source(file, signal, options)


takes_source = takes(source=_load)
