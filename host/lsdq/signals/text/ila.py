"""Exports of Vivado's integrated logic analyser (ILA): bookkeeping columns, then each probe in a radix of its own."""

import math
import re
from dataclasses import replace

import numpy as np

from lsdq.errors import InputError
from lsdq.signals.axes import counts_rows
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording
from lsdq.signals.text.dialect import Dialect
from lsdq.signals.text.layout import Block, Headings, Layout, is_blank
from lsdq.signals.vocabulary import bus_width

HEADING = re.compile(r'\W*Sample in Buffer[" ]*([,;\t])', re.IGNORECASE)
BOOKKEEPING = ("sample in buffer", "sample in window", "trigger", "gap")
BASES = {"HEX": 16, "OCTAL": 8, "BINARY": 2, "UNSIGNED": 10}


def find_layout(lines: list[str], options: ReadOptions) -> Layout | None:
    """None if the lines are not such an export. The row of radixes, if there is one, stands for the units."""
    start = next((at for at, line in enumerate(lines[: options.skip_rows + 20]) if HEADING.match(line)), None)
    if start is None:
        return None
    dialect = Dialect(options.delimiter or HEADING.findall(lines[start])[0])
    below = next((at for at in range(start + 1, len(lines)) if not is_blank(lines[at])), start)
    names, radixes = ([cell.strip() for cell in dialect.split(lines[at])] for at in (start, below))
    has_radixes = radixes[0].upper().endswith("UNSIGNED")
    block = Block((below if has_radixes else start) + 1, len(lines), tuple(range(len(names))), ())
    return Layout(lines, dialect, block, Headings(names, radixes if has_radixes else []), is_ila=True)


def read_probes(layout: Layout, options: ReadOptions) -> Recording:
    has_row_numbers = options.time_column is None or str(options.time_column).lower() != "none"
    options.check_unused("an ILA export", "decimal", "wrapped", *["time_column"] * has_row_numbers)
    numbers = [at for at in range(layout.block.start, layout.block.stop) if not is_blank(layout.lines[at])]
    rows = [[cell.strip() for cell in layout.dialect.split(layout.lines[at])] for at in numbers]

    axes: list[Column] = []
    probes: list[Column] = []
    for at in layout.block.positions:
        name, radix = layout.headings.at(at)
        is_axis = name.lower() in BOOKKEEPING and not probes
        radix = "UNSIGNED" if is_axis else radix.upper()
        if name and radix != "ASCII":
            column = _probe(name, ["".join(row[at : at + 1]) for row in rows], radix, options.signed)
            (axes if is_axis else probes).append(replace(column, cell=at, place=lambda row: f"line {numbers[row] + 1}"))
    if not (rows and axes and probes):
        raise InputError("it is an ILA export with no samples of any probe")

    ranks = [(bus_width(probe.name) > 1, not counts_rows(probe), len(np.unique(probe.values)) > 2) for probe in probes]
    recording = Recording(
        probes, axes=axes, default=ranks.index(max(ranks)), counter=axes[0] if has_row_numbers else None
    )
    windows = sum(int(np.sum(axis.values == 0)) for axis in axes if axis.name.lower() == BOOKKEEPING[1])
    notes = [f"Joined {windows} capture windows end to end, though time passed between them."] if windows > 1 else []
    return replace(recording, notes=notes, why_no_rate="an ILA export does not hold its clock's frequency")


def _probe(name: str, cells: list[str], radix: str, signed: bool | None) -> Column:
    width, notes = bus_width(name), []
    if not radix:  # older versions write none, and pad every radix but decimal with zeros
        if width > 1 and all(len(cell) == width and not cell.strip("01") for cell in cells):
            radix = "BINARY"
        elif any(re.search(r"[a-fA-F]|^0\d", cell) for cell in cells):
            radix = "HEX"
        if width > 1:
            notes.append(f"The file gives no radix; took {name!r} for {radix.lower() or 'decimal'}.")
    values = np.array([_value(cell, BASES.get(radix)) for cell in cells], dtype=object)
    if 1 < width <= 64 and radix in BASES and signed is not False:
        twos = np.array([value - 2**width if value >= 2 ** (width - 1) else value for value in values], dtype=object)
        # The wrong reading of a waveform jumps by the whole range wherever it crosses the middle.
        jumps_signed, jumps = (np.nansum(np.diff(reading.astype(float)) ** 2) for reading in (twos, values))
        looks_signed = jumps_signed < jumps / 2
        if signed or (looks_signed and radix != "UNSIGNED"):
            values = twos
            notes += [] if signed else [f"Took {name!r} for two's complement; if it is not, give --unsigned."]
        elif looks_signed or (radix != "UNSIGNED" and np.any(twos.astype(float) < 0)):
            notes.append(f"Took {name!r} for unsigned; if it is two's complement, give --signed.")
    return Column(
        name, values.astype(float), spelling=cells.__getitem__, notes=tuple(notes), radix=BASES.get(radix, 10)
    )


def _value(cell: str, base: int | None) -> float:
    """Whole numbers stay exact until their sign is settled."""
    try:
        value = int(cell, base) if base else float(cell)
        return value if math.isfinite(value) else math.nan
    except (ValueError, OverflowError):
        return math.nan
