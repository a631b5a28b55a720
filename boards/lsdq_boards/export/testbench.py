"""Stimulus and expected bits as `$readmemh` files, and the Verilog testbench that plays them."""

import re
from collections.abc import Iterable
from importlib.resources import files
from string import Template

import numpy as np
from numpy.typing import NDArray

from lsdq_boards.export.verilog import MODULE, setting_widths
from lsdq_model import formats
from lsdq_model.features import NO_FEATURES, Feature
from lsdq_model.fixed import Converter
from lsdq_model.settings import Settings


def bench_files(
    stem: str, runs: Iterable[tuple[str, Settings, NDArray[np.int32]]], features: Feature = NO_FEATURES
) -> dict[str, str]:
    """The text of each file by its name, for `runs` of (name, settings, input words) with no interpolation."""
    stem, widths = ascii_stem(stem), setting_widths(features)
    columns = ("samples", "folds", "overloads", *widths)
    rows: list[str] = []
    stimulus, expected = [], []
    for name, settings, words in runs:
        model = Converter(settings)
        bits = formats.unpack_rails(model.process(words)) > 0
        values = {"samples": len(words), "folds": model.folds, "overloads": model.overloads}
        values |= settings.words()._asdict()
        rows.append(" ".join(f"{values[column]:x}" for column in columns) + f"  // {len(rows)}: {name}")
        stimulus += [f"{real:06x} {imag:06x}" for real, imag in (words & (1 << formats.SAMPLE.width) - 1).tolist()]
        expected += [f"{real:d} {imag:d}" for real, imag in bits.tolist()]

    bench = filled(
        "testbench.v.in",
        stem=stem,
        module=MODULE,
        runs=len(rows),
        columns=len(columns),
        samples=len(stimulus),
        sample_width=formats.SAMPLE.width,
        counter_width=formats.COUNTER.width,
        settings=setting_connections(widths, columns),
    )
    return {
        f"{stem}_tb.v": bench,
        f"{stem}_runs.hex": hex_file("One run a line: " + " ".join(columns), rows),
        f"{stem}_stimulus.hex": hex_file("One sample a line, run after run: i_real i_imag", stimulus),
        f"{stem}_expected.hex": hex_file("One sample a line, run after run: o_real o_imag", expected),
    }


def ascii_stem(stem: str) -> str:
    """The files' names go into Verilog strings, which simulators take as ASCII."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", stem)


def filled(template: str, **values: object) -> str:
    return Template(files(__package__).joinpath(template).read_text()).safe_substitute(values)


def setting_connections(widths: dict[str, int], columns: tuple[str, ...]) -> str:
    """Wires each setting's port to its column in the present run's row."""
    return "\n".join(
        f"        .{name}(runs[row + {columns.index(name)}][{width - 1}:0])," for name, width in widths.items()
    )


def hex_file(heading: str, lines: list[str]) -> str:
    return "\n".join([f"// {heading}", *lines, ""])
