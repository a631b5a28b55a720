"""What the bits themselves show of a trouble: that they are stuck, and a guess at the cause."""

import numpy as np
from numpy.typing import NDArray

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.limits import WIDEST_EDGE
from lsdq.recovery.linear.reduce import b_spline, correlate
from lsdq.recovery.model import Rail, Samples
from lsdq.recovery.result import Cause
from lsdq.recovery.spans import Span
from lsdq_model.compiled import compiled

_WORD = 8
_ALL_HIGH, _ALL_LOW = (np.full(_WORD, sign, np.int8).view(np.int64)[0] for sign in (1, -1))

_BLOCK, _LONGEST_LOOK = 128, 1 << 15
# The correlation of neighbouring samples, as the float model gives it for a stuck line, an overloaded loop and random
# bits. A healthy loop alternates, and so makes it negative unless y is large.
_STUCK, _SLUGGISH, _RANDOM = 0.97, 0.6, -0.08
# How far the lightly smoothed rail moves in a sample: with folds some 20 samples apart or closer, and for random bits.
_BUSY, _ERRATIC = 0.021, 0.047


class RunFinder:
    """Finds where one rail's bits stay the same for too long. Such a run is perfectly smooth, so no test sees it.

    The bits come in multiples of eight until the last.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._position = self._run = self._word = 0
        bandwidth, trip = parameters.bandwidth, (parameters.threshold or 1.0) + parameters.hysteresis
        if parameters.order > 1:
            longest = 256.0
        elif parameters.fold and trip > 0.95:
            # Such a converter works right up to full scale, where a run of n says only that y is within 2/n of it.
            longest = min(max(4096, 2 / bandwidth), 1 << 15)
        else:
            longest = min(max(64, 0.1 / bandwidth), 1000)
        self._longest = int(longest) // _WORD

    def push(self, bits: NDArray[np.int8]) -> list[Span]:
        """The long runs that reach into these bits."""
        words = bits[: len(bits) // _WORD * _WORD].view(np.int64)
        runs, self._run, self._word = _long_runs(words, self._run, self._word, self._longest)
        first, self._position = self._position, self._position + len(words)
        return [(max(0, first + start - 1) * _WORD, (first + stop + 1) * _WORD) for start, stop in runs.tolist()]


@compiled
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


def diagnose(rail: Rail, parameters: Parameters, *, from_the_start: bool) -> Cause:
    """The likely cause of a trouble that covers these samples."""
    rail = rail[:_LONGEST_LOOK]
    wide = parameters.edge > WIDEST_EDGE[parameters.order] / 3
    if len(rail) <= 4 * _BLOCK:
        return Cause.DENSE_FOLDS if wide else Cause.DAMAGED_BITS
    products = _block_means(rail[1:] * rail[:-1])
    if products.max() > _SLUGGISH and (parameters.can_overload or parameters.weight == 0.5):
        return Cause.OVERLOAD

    travel = _block_means(np.abs(np.diff(correlate(np.pad(rail, (7, 8)), b_spline(6, 3), 1))))
    random = np.mean((products > _RANDOM) & (travel > _ERRATIC))
    lasting = len(rail) == _LONGEST_LOOK
    if random > 0.4 or products.max() > _STUCK:
        # Up-chirped by the wrong rate, any bits look random.
        return Cause.WRONG_SETTINGS if from_the_start and lasting and random > 0.4 else Cause.DAMAGED_BITS
    if (np.quantile(travel, 0.7) > _BUSY and random < 0.2) or wide:
        return Cause.DENSE_FOLDS
    return Cause.WRONG_SETTINGS if lasting else Cause.DAMAGED_BITS


def look_random(rail: Rail) -> bool:
    """Whether, somewhere, the bits fail to alternate as a loop's do on so small an input."""
    # The input's own power, which means of 16 bits hold, would raise the products too.
    powers = _block_means(_block_means(rail[1:], 16) ** 2, 16)
    return bool(np.any((powers < 0.1) & (_block_means(rail[1:] * rail[:-1], 256) - powers > 2 * _RANDOM)))


def _block_means(values: NDArray, block: int = _BLOCK) -> Samples:
    return values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
