"""Bits that stay the same for too long: an overloaded loop, or a stuck line.

Such a run is perfectly smooth, so the check of the unfolding does not see it.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.result import Span

_WORD = 8
_ALL_HIGH, _ALL_LOW = (np.full(_WORD, sign, np.int8).view(np.int64)[0] for sign in (1, -1))


class RunFinder:
    """Finds the long runs in one rail of bits, which come in multiples of eight until the last."""

    def __init__(self, parameters: Parameters) -> None:
        self._position = self._run = self._word = 0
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
        runs, self._run, self._word = _long_runs(words, self._run, self._word, self._longest)
        first, self._position = self._position, self._position + len(words)
        return [(max(0, first + start - 1) * _WORD, (first + stop + 1) * _WORD) for start, stop in runs.tolist()]


@numba.njit(cache=True)
def _long_runs(words: NDArray, run: int, word: int, longest: int) -> tuple[NDArray, int, int]:
    """Rows of (start, stop), and the run and the word that the words end with."""
    runs, found = np.empty((len(words) // longest + 2, 2), np.int64), 0
    for n in range(len(words)):
        run = run * (words[n] == word) + 1
        word = words[n]
        if run >= longest and word in (_ALL_HIGH, _ALL_LOW):
            if run == longest or not found:
                runs[found, 0] = n + 1 - run
                found += 1
            runs[found - 1, 1] = n + 1
    return runs[:found], run, word
