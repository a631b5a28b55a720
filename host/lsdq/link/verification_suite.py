"""Vectors and settings that between them exercise every register, block and buffer of a device."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsdq_model import formats
from lsdq_model.settings import MAX_THRESHOLD, MIN_THRESHOLD, Settings

_LENGTH = 2048
# Enough converter samples to wrap the link's buffers and its 16-bit positions.
_LONG_RUN = 300_000


@dataclass(frozen=True)
class Case:
    name: str
    settings: Settings
    words: NDArray[np.int32]


def verification_suite(seed: int = 0) -> list[Case]:
    """The simplest cases come first, so that the first to fail points at the block at fault."""
    random = np.random.default_rng(seed)

    def tones(peak: float, length: int = _LENGTH) -> NDArray[np.complex128]:
        turns = np.outer(np.arange(length), random.uniform(-0.004, 0.004, 3)) + random.random(3)
        return np.asarray(peak * np.exp(2j * np.pi * turns).mean(axis=1), dtype=np.complex128)

    def smooth(peak: float, length: int = _LENGTH) -> NDArray[np.int32]:
        return formats.quantise(tones(peak, length))

    def jumps(length: int = _LENGTH) -> NDArray[np.int32]:
        lowest, highest = formats.SAMPLE.lowest, formats.SAMPLE.highest
        words = random.integers(lowest, highest, (length, 2), np.int32, endpoint=True)
        words[:4] = [[highest, lowest], [lowest, highest], [highest, highest], [lowest, lowest]]
        return words

    def edges(settings: Settings) -> NDArray[np.int32]:
        """Values on, just under and just over the levels at which the fold acts."""
        words = settings.words()
        levels = words.threshold * (2 * random.integers(-2, 2, (_LENGTH, 2)) + 1)
        levels += words.hysteresis * random.integers(-1, 2, levels.shape)
        return (levels + random.integers(-1, 2, levels.shape)).astype(np.int32)

    sticky = Settings(threshold=0.5, hysteresis=0.1)
    burst = np.where(np.arange(_LENGTH) // (_LENGTH // 4) == 1, 40, 0.4)
    cases = [
        Case("silence", Settings(), np.zeros((_LENGTH, 2), np.int32)),
        Case("first order, no fold", Settings(order=1, fold=False), smooth(0.8)),
        Case("second order, no fold", Settings(fold=False), smooth(0.6)),
        Case("half weight, no fold", Settings(weight=0.5, fold=False), smooth(0.6)),
        Case("overload and return", Settings(fold=False), formats.quantise(burst * tones(1))),
        Case("fold", Settings(), smooth(6)),
        Case("real input", Settings(), formats.quantise(tones(6).real)),
        Case("exact thresholds", Settings(), edges(Settings())),
        Case("hysteresis", sticky, edges(sticky)),
        Case("full-scale steps", Settings(), jumps()),
        Case("smallest threshold", Settings(threshold=MIN_THRESHOLD), jumps(_LENGTH // 8)),
        Case("largest threshold", Settings(threshold=MAX_THRESHOLD, hysteresis=MAX_THRESHOLD), smooth(30)),
        Case("slow chirp, late start", Settings(chirp=1e-11, first_index=10**9 + 7), smooth(6)),
        Case("fast chirp", Settings(chirp=0.37), smooth(6, 4 * _LENGTH)),
        Case("negative chirp, first order", Settings(order=1, chirp=-2e-4, first_index=-1000), smooth(6)),
        Case("chirp at full scale", Settings(weight=0.5, threshold=0.45, chirp=-1.1), jumps()),
    ]
    for factor in (1 << power for power in range(1, formats.MAX_INTERPOLATION.bit_length())):
        cases.append(Case(f"interpolation by {factor}", Settings(interpolation=factor), jumps(_LENGTH // factor)))
    long_run = Settings(interpolation=formats.MAX_INTERPOLATION, chirp=3e-9)
    return [*cases, Case("long run", long_run, smooth(60, _LONG_RUN // long_run.interpolation))]
