"""A round trip's figure, with the second conversion that it is compared against."""

import dataclasses
from pathlib import Path

from lsdq.acquisition.options import Options
from lsdq.acquisition.round_trip import RoundTrip, run
from lsdq.captures import Capture
from lsdq.plots.overview import draw_round_trip
from lsdq.reporting import Progress
from lsdq.signals import Signal


def illustrate(
    path: Path, capture: Capture, source: Signal, options: Options, result: RoundTrip, progress: Progress
) -> None:
    """The comparison runs on a model, which gives the same bits as the device, sooner."""
    without_fold = dataclasses.replace(options, fold=False, osr=result.framing.osr)

    def report(stage: str, done: int, total: int) -> None:
        progress(f"{stage} without the fold, for the figure", done, total)

    port = "float" if result.device == "float" else "model"
    unfolded = run(source, without_fold, port=port, progress=report) if options.fold else result
    draw_round_trip(path, capture, source, result, unfolded)
