"""The virtual board's pins, as a user reaches them, and what a logic analyser would make of them."""

import re

import numpy as np

from lsdq import open_capture
from lsdq.link import selection
from lsdq_model import ideal
from lsdq_sim.virtual_board.simulated_line import SimulatedLine


def sampled(trace):
    """From a VCD file, the time and the levels of bit_real, bit_imag and bit_start at each rising edge of bit_clock."""
    header, _, body = trace.read_text().partition("$enddefinitions $end")
    names = dict(re.findall(r"\$var wire 1 (\S+) (\S+)", header))
    levels, rows, time = {}, [], None
    for token in body.split():
        if token[0] == "#":
            assert time is None or int(token[1:]) > time
            time = int(token[1:])
        else:
            levels[names[token[1:]]] = token[0]
            if (names[token[1:]], token[0]) == ("bit_clock", "1"):
                rows.append((time, *(int(levels[name]) for name in ("bit_real", "bit_imag", "bit_start"))))
    rows = np.array(rows)
    return rows[:, 0], 2 * rows[:, 1:3] - 1, np.flatnonzero(rows[:, 3])


def rows_of(name):
    return np.concatenate(list(open_capture(name).blocks()))


def alter_line(monkeypatch, **directions):
    """Pass each direction of sim's line through ``alter(line, data)``."""
    unaltered = SimulatedLine.__init__

    def make(line, board, **options):
        unaltered(line, board, **options)
        for direction, alter in directions.items():
            setattr(line, direction, lambda data, alter=alter: alter(line, data))

    monkeypatch.setattr(SimulatedLine, "__init__", make)


def outage(start, stop):
    return lambda line, data: b"" if start < line.now() < stop else data


def quick_line(monkeypatch):
    """For the tests that are not about latency, which then simulate less waiting."""
    monkeypatch.setattr(selection, "_VIRTUAL_TURN_AROUND", 0.001)


def folded_tone(length, threshold=0.6):
    """A tone of peak 3.2 at 1/8192 of the bit rate, which folds 12 times a cycle, and its conversion."""
    tone = 3.2 * np.sin(2 * np.pi * np.arange(length) / 8192)
    return tone, ideal.modulate(tone, order=2, threshold=threshold)
