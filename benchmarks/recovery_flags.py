"""Whether the flags tell the truth, far past what can be recovered.

A sample is *wrong* if it is off by more than a hundredth of λ and 30 times the rms error that a calm loop leaves with
known folds; in an unanchored range, after the best constant 2λ(k + jl) is taken out. A record is *silently wrong* if a
wrong sample, away from the ends, is not flagged. A flag is *needless* on an undamaged record whose MSE, flagged samples
included, is within 4 times that of known folds, unless the loop has overloaded and so made that wrong too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from recovery_cases import Case, Record

SEEDS = range(5)
BASE = Case(bandwidth=1e-3, length=40_000, peak=6, chirp=1e-7)

Damage = Callable[[NDArray, np.random.Generator], None]


def burst(length: int, make: Callable[[NDArray, np.random.Generator], NDArray]) -> Damage:
    def damage(bits: NDArray, random: np.random.Generator) -> None:
        start = random.integers(len(bits) // 4, len(bits) // 2)
        bits[start : start + length] = make(bits[start : start + length], random)

    return damage


def noise(bits: NDArray, random: np.random.Generator) -> NDArray:
    return random.choice([-1, 1], len(bits)) + 1j * random.choice([-1, 1], len(bits))


CASES: dict[str, tuple[Case, Damage | None]] = {
    **{f"folds {spacing} apart": (replace(BASE, spacing=spacing), None) for spacing in (2, 1, 0.5)},
    **{f"order 1, {spacing} apart": (replace(BASE, spacing=spacing, order=1), None) for spacing in (8, 4, 2)},
    **{f"band 5e-3, {spacing} apart": (replace(BASE, spacing=spacing, bandwidth=5e-3), None) for spacing in (16, 8, 2)},
    **{f"weight ½, {spacing} apart": (replace(BASE, spacing=spacing, weight=0.5), None) for spacing in (16, 4)},
    "λ = 0.85": (replace(BASE, threshold=0.85), None),
    "λ = 0.85, order 1": (replace(BASE, threshold=0.85, order=1), None),
    "1 sample flipped": (BASE, burst(1, lambda bits, _: -bits)),
    "20 flipped": (BASE, burst(20, lambda bits, _: -bits)),
    "500 random": (BASE, burst(500, noise)),
    "5000 stuck": (BASE, burst(5000, lambda bits, _: np.full(len(bits), 1 + 1j))),
}


def main() -> None:
    print(f"{f'{len(SEEDS)} records each':24} flagged  of samples  unanchored  silently wrong  needless  usual cause")
    for name, (case, damage) in CASES.items():
        flagged = share = unanchored = silent = needless = 0
        causes = []
        tolerance = Record(case, 0).tolerance()
        for seed in SEEDS:
            record = Record(case, seed)
            known = record.mse(record.known_folds())
            if damage:
                damage(record.bits, np.random.default_rng(seed))
            result = record.recover()
            flagged += bool(result.unreliable)
            share += sum(stop - start for start, stop in result.unreliable) / case.length / len(SEEDS)
            unanchored += bool(result.unanchored)
            silent += record.unflagged_errors(result).max(initial=0) > tolerance
            right = record.mse(result.signal) < 4 * known < (tolerance / 3) ** 2
            needless += bool(result.unreliable and not damage and right)
            causes += result.causes
        cause = max(causes, key=causes.count, default="")
        print(f"{name:24} {flagged:7} {share:11.0%} {unanchored:11} {silent:15} {needless:9}  {cause}", flush=True)


if __name__ == "__main__":
    main()
