"""What each format's reader returns: all that a file holds, before a channel is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


def sample_place(index: int) -> str:
    return f"sample {index}"


@dataclass(frozen=True)
class Channel:
    """One data channel. `name` is empty if the file gives none; `place` says where in the file a sample stands."""

    name: str
    samples: NDArray[Any]
    place: Callable[[int], str] = sample_place


@dataclass(frozen=True)
class Recording:
    """`rate_remedy` says how a file of this kind could have given the rate that it lacks."""

    channels: list[Channel]
    rate: float | None = None
    start_time: float = 0.0
    notes: list[str] = field(default_factory=list)
    rate_remedy: str = ""
