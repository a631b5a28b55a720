"""Bits that stay the same for too long: an overloaded loop, or a stuck line.

Such a run is perfectly smooth, so the check of the unfolding does not see it.
"""

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.result import Span

_WORD = 8
_ALL_HIGH, _ALL_LOW = (np.full(_WORD, sign, np.int8).view(np.int64)[0] for sign in (1, -1))


class RunFinder:
    """Finds the long runs in one rail of bits, which come in multiples of eight until the last."""

    def __init__(self, parameters: Parameters) -> None:
        self._position = self._run = self._sign = 0
        bandwidth, folds_at = parameters.bandwidth, (parameters.threshold or 1.0) + parameters.hysteresis
        if parameters.order == 2:
            longest = 256.0
        elif parameters.fold and folds_at > 0.95:
            # Such a converter works right up to full scale, where a run of n says only that y is within 2/n of it.
            longest = min(max(4096, 2 / bandwidth), 1 << 15)
        else:
            longest = min(max(32, 0.1 / bandwidth), 1000)
        self._longest = int(longest) // _WORD

    def push(self, bits: NDArray[np.int8]) -> list[Span]:
        """The long runs that reach into these bits."""
        words = bits[: len(bits) // _WORD * _WORD].view(np.int64)
        first, self._position = self._position, self._position + len(words)
        uniform = np.flatnonzero((words == _ALL_HIGH) | (words == _ALL_LOW))
        carried, self._run = self._run, 0
        if not len(uniform):
            return []
        breaks = np.flatnonzero((np.diff(uniform) > 1) | (np.diff(words[uniform]) != 0)) + 1
        starts, stops = uniform[np.r_[0, breaks]], uniform[np.r_[breaks - 1, -1]] + 1
        if starts[0] == 0 and bits[0] == self._sign:
            starts[0] -= carried
        if stops[-1] == len(words):
            self._run, self._sign = int(stops[-1] - starts[-1]), int(bits[len(words) * _WORD - 1])
        long = stops - starts >= self._longest
        return [
            (max(0, int(first + start - 1) * _WORD), int(first + stop + 1) * _WORD)
            for start, stop in zip(starts[long], stops[long], strict=True)
        ]
