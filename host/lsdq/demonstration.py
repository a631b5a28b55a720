"""The demo: a generated chirp signal, ten times the converter's range, there and back."""

import math
import os
from pathlib import Path

from lsdq.acquisition.options import Options
from lsdq.acquisition.round_trip import RoundTrip, run
from lsdq.bits import read_bits
from lsdq.plots.overview import draw_round_trip
from lsdq.reporting import Notify, Progress, ignore
from lsdq.signals import Signal, write_signal
from lsdq.signals.writing import make_folder
from lsdq_model.lct import random_signal

FIGURE, INPUT, CAPTURE, RESULT = "demo.png", "input.sigmf-meta", "capture", "result.sigmf-meta"

_RATE = 1000.0
_LENGTH = 1000
_BANDWIDTH = 24.0
_CHIRP_RATE = 100.0
_OPTIONS = Options(osr=64, bandwidth=_BANDWIDTH, chirp_rate=_CHIRP_RATE)


def demo(
    folder: str | os.PathLike[str],
    *,
    port: str = "sim",
    baud: int | None = None,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> RoundTrip:
    """Run the demo on the device at `port`, and leave its input, capture, result and figure in `folder`."""
    folder = Path(folder)
    make_folder(folder)
    chirp = -math.pi * _CHIRP_RATE / _RATE**2
    source = Signal(random_signal(_LENGTH, 0.75 * _BANDWIDTH / _RATE, seed=0, chirp=chirp), _RATE)
    result = run(source, _OPTIONS, port=port, baud=baud, keep=folder / CAPTURE, progress=progress, notify=notify)
    write_signal(folder / INPUT, source)
    write_signal(folder / RESULT, result.signal)
    draw_round_trip(folder / FIGURE, read_bits(folder / CAPTURE), source, _OPTIONS, result, progress)
    return result
