"""Signs in a file's first bits that they are not one modulator's, in their right order."""

import numpy as np
from numpy.typing import NDArray

_FEWEST_BITS, _COMPARED_BITS = 1024, 1 << 15
_ROUNDING = 1e-9  # of white noise's power, and all that an idle pattern has
_SHAPED = 0.03  # of white noise's power; a first-order loop has 0.002
_CANCELLED = 30  # two channels in antiphase have 13 times the noise of their mix
_FEWEST_PAIRS = 200


def slow_noise(bits: NDArray[np.int8], channels: int = 1) -> float:
    """The median power from 0.002 to 0.02 cycles a bit, in the noisiest of `channels` that take turns. White is 1."""
    length = len(bits) // channels
    if length < _FEWEST_BITS:
        return 1.0
    window = np.hanning(length)
    power = np.abs(np.fft.rfft(bits[: length * channels].reshape(-1, channels).T * window)) ** 2 / (window @ window)
    return float(np.median(power[:, length // 500 : length // 50], axis=1).max()) + _ROUNDING


def interleaving(bits: NDArray[np.int8], channels: int) -> list[str]:
    """A warning if more than `channels` take turns. Every other bit of one modulator would be far noisier than all."""
    bits = bits[int(np.argmax(bits != bits[:1])) if len(bits) else 0 :][:_COMPARED_BITS]
    mixed = slow_noise(bits, channels)
    if mixed > 10 * _ROUNDING:
        for count in (8, 6, 4, 2):
            if count > channels and slow_noise(bits, count) < min(_CANCELLED * mixed, _SHAPED):
                remedy = f"--interleaved {count} and --channel" + ", or --iq" * (count == 2)
                return [f"warning: the bits look like {count} channels in turn, which this mixes; give {remedy}"]
    return []


def manchester_phase(halves: NDArray[np.int8]) -> int | None:
    """Where the first whole bit starts, 0 or 1, if these could be the half-bits of Manchester code."""
    for phase in (0, 1):
        first, second = halves[phase:-1:2], halves[phase + 1 :: 2]
        bits = second[first * second < 0] > 0
        if len(bits) >= _FEWEST_PAIRS and not np.any(first * second > 0):
            # An idle loop's bits also come in unlike pairs, but those seldom change or they repeat.
            return phase if np.mean(np.diff(bits)) > 0.1 and len(np.unique(np.packbits(bits))) > 8 else None
    return None
