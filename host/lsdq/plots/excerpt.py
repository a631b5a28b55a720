"""The close-up data of the overview figure: a stretch of the conversion around the signal's steepest slope."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq.acquisition.upsampling import KERNEL_REACH, upsample
from lsdq.reconstruction.results import Reconstruction
from lsdq_model import ideal
from lsdq_model.faults import NO_FAULTS

_SHOWN_FOLDS = 14
_SHORTEST, _LONGEST = 400, 200_000
_LEAD_IN = 1000  # samples, in which a late or slow fold catches up
_FINER = 256  # straight lines join points this close


@dataclass(frozen=True, kw_only=True)
class CloseUp:
    """The real rail from converter sample `start` on, counted from the signal's first sample, as `centre` is."""

    start: int
    centre: int
    envelope: NDArray[np.float64]
    folded: NDArray[np.float64]


def close_up(result: Reconstruction) -> CloseUp:
    nominal, ratio = result.nominal, result.bit_rate / result.signal.rate
    envelope = result.envelope().real * (result.framing.scale if result.framing else 1)
    threshold = nominal.per_sample()["threshold"]
    # Beyond the ends, upsampling sees zeros and not what was converted.
    margin = min(KERNEL_REACH, len(envelope) // 4)
    steps = np.abs(np.diff(envelope, append=envelope[-1]))[margin : len(envelope) - margin]
    centre = int((margin + steps.argmax() + 0.5) * ratio)
    fold_spacing = 2 * (threshold or 1) * ratio / max(steps.max(), 1e-9)
    width = int(np.clip(2 * _SHOWN_FOLDS * fold_spacing, _SHORTEST, _LONGEST))
    start = max(centre - width // 2, 0)
    stop = max(min(centre + width // 2, int((len(envelope) - 1) * ratio)), start + 1)
    places = np.arange(start - _LEAD_IN, stop) * _FINER / ratio
    grid = np.arange(int(places[0]) - 1, int(places[-1]) + 2)
    fine = np.interp(places, grid, upsample(envelope, _FINER, grid[0], grid[-1] + 1))
    faults = result.settings.faults if result.settings else NO_FAULTS
    folded = ideal.modulate(fine, threshold=threshold, hysteresis=nominal.hysteresis, faults=faults).folded
    shown = folded if nominal.fold else fine
    return CloseUp(start=start, centre=centre, envelope=fine[_LEAD_IN:], folded=shown[_LEAD_IN:])
