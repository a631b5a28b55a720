"""What an experiment is asked for, and the spread of its trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lsdq.experiments.parallel import parallel_map
from lsdq.experiments.tables import Column
from lsdq.link.device import Device
from lsdq.reporting import Progress

Case = TypeVar("Case")
Result = TypeVar("Result")

ERROR_FORMAT = ".1e"


@dataclass(frozen=True, kw_only=True)
class Request:
    """`device` runs the MΛΣΔQ table's converter in place of the float model. `workers` is one a core unless given."""

    quick: bool = False
    device: Device | None = None
    progress: Progress | None = None
    workers: int | None = None

    def seeds(self, *, quick: int, full: int) -> range:
        """Every experiment counts its seeds from 0, and keeps them all."""
        return range(quick if self.quick else full)

    def trials(
        self, stage: str, trial: Callable[[tuple[Case, int]], Result], cases: Sequence[Case], seeds: range
    ) -> list[list[Result]]:
        """For each case, ``trial((case, seed))`` for each seed."""
        jobs = [(case, seed) for case in cases for seed in seeds]
        results = parallel_map(trial, jobs, stage=stage, progress=self.progress, workers=self.workers)
        return [results[start : start + len(seeds)] for start in range(0, len(results), len(seeds))]


def spread(key: str, values: Sequence[float]) -> dict[str, float]:
    """The cells of :func:`spread_columns`, and the mean."""
    quantiles = np.quantile(values, [0.5, 0.25, 0.75]).tolist()
    cells = zip((column.key for column in spread_columns(key, None)), quantiles, strict=True)
    return {**dict(cells), f"{key}_mean": float(np.mean(values))}


def spread_columns(key: str, heading: str | None, *, show_quartiles: bool = False) -> list[Column]:
    """A median and its quartiles, which are always in the CSV."""
    return [
        Column(f"{key}_median", heading, ERROR_FORMAT),
        Column(f"{key}_lower_quartile", "25 %" if show_quartiles else None, ERROR_FORMAT),
        Column(f"{key}_upper_quartile", "75 %" if show_quartiles else None, ERROR_FORMAT),
    ]
