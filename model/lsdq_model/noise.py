"""The converter's random numbers. Each is a function of the seed and of its own index, so every device draws alike.

The generator is Threefry-2x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as
1, 2, 3", 2011), which needs only adders. A draw is the sum of its eight bytes: nearly Gaussian, out to 4.9 σ.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq_model.compiled import compiled
from lsdq_model.formats import DRAW_MEAN, DRAW_RMS

ROUNDS = 13
ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
KEY_PARITY = 0x1BD11BDA
# The generator's 64-bit counter holds, from the bottom, the rail, the source and the index.
SOURCE_BITS = 2


class Source(IntEnum):
    INPUT = 0  # indexed by the sample
    LOOP = 1  # likewise
    LEVEL = 2  # by the fold count
    HEIGHT = 3  # by the sample; the clock's jitter takes its negative indices


# numba widens every result. Casting each back to this lets the compiler use 32-bit vector lanes.
_word = np.uint32


@compiled(nogil=True, forceinline=True)
def _round(words: tuple[int, int], rotation: int) -> tuple[np.uint32, np.uint32]:
    low, high = _word(words[0] + words[1]), words[1]
    return low, _word((_word(high << rotation) | _word(high >> 32 - rotation)) ^ low)


@compiled(nogil=True, forceinline=True)
def _four_rounds(words: tuple[int, int], rotations: tuple[int, ...], key: tuple[int, int]) -> tuple[np.uint32, ...]:
    low, high = _round(_round(_round(_round(words, rotations[0]), rotations[1]), rotations[2]), rotations[3])
    return _word(low + key[0]), _word(high + key[1])


@compiled(nogil=True, forceinline=True)
def threefry(seed: int, counter: int) -> tuple[np.uint32, np.uint32]:
    """The two words for the key (`seed`, 0) and a 64-bit counter. Written out, since a loop does not vectorise."""
    parity = seed ^ KEY_PARITY
    words = _word(counter + seed), _word(counter >> 32)
    words = _four_rounds(words, ROTATIONS[:4], (0, parity + 1))
    words = _four_rounds(words, ROTATIONS[4:], (parity, seed + 2))
    words = _four_rounds(words, ROTATIONS[:4], (seed, 3))
    return _round(words, ROTATIONS[4])


@compiled(nogil=True, forceinline=True)
def draw(seed: int, source: int, rail: int, index: int) -> np.int32:
    """A whole number with a mean of 0 and an rms of `DRAW_RMS`."""
    low, high = threefry(seed, (index << SOURCE_BITS | source) << 1 | rail)
    pairs = _word((low & 0xFF00FF) + (low >> 8 & 0xFF00FF) + (high & 0xFF00FF) + (high >> 8 & 0xFF00FF))
    return np.int32((pairs & 0xFFFF) + (pairs >> 16)) - DRAW_MEAN


def normal(seed: int, source: Source, rail: int, indices: ArrayLike) -> NDArray[np.float64]:
    """The draws at `indices`, with an rms of 1."""
    return _draws(seed, int(source), rail, np.asarray(indices, np.int64)) / DRAW_RMS


@compiled(nogil=True)
def _draws(seed: int, source: int, rail: int, indices: NDArray[np.int64]) -> NDArray[np.int32]:
    draws = np.empty(len(indices), np.int32)
    for n in range(len(indices)):
        draws[n] = draw(seed, source, rail, indices[n])
    return draws
