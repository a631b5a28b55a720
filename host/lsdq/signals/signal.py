"""One evenly sampled signal."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Signal:
    """`samples` (float64 or complex128, in the file's units) at `rate` Hz, the first of them at `start_time` seconds.

    `notes` tell of each choice that was made in reading, such as the channel.
    """

    samples: NDArray[Any]
    rate: float
    start_time: float = 0.0
    notes: tuple[str, ...] = ()
