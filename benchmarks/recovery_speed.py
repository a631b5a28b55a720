"""`recover(..., decimate=256)` against `scipy.signal.resample_poly(bits, 1, 256)`, which does no unfolding.

Both run in turn on one core, timed by CPU time, once compiled. The rows of bad bits show what the budget of work
allows. They are a million bits long, so a record's first budget counts for much.
"""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from recovery_cases import Case, Record
from scipy.signal import resample_poly

from lsdq_model import Faults

ROUNDS = 3
DECIMATE = 256
REAL = Case(bandwidth=1e-3, length=1 << 22, peak=3, real=True)
DENSE = Case(bandwidth=1e-3, length=1 << 20, chirp=1e-7)

CASES = {
    "complex, with a chirp": replace(REAL, real=False, chirp=1e-9),
    "real": REAL,
    "real, input noise 0.02": replace(REAL, faults=Faults(input_noise=0.02)),
    "real, fold=False": replace(REAL, peak=0.5, fold=False),
    "real, order 1": replace(REAL, order=1),
    "real, a faulty folder": replace(REAL, faults=Faults(settling=2, level_error=0.01, delay=4)),
    "bandwidth 1e-4, 40 λ": Case(bandwidth=1e-4, length=1 << 22, peak=24, chirp=1e-9),
    "folds down to 16 apart": replace(DENSE, spacing=16),
    "folds down to 8 apart": replace(DENSE, spacing=8),
}
SHORT = replace(REAL, length=1 << 20)
CASES |= {
    "input noise 0.1": replace(SHORT, faults=Faults(input_noise=0.1)),
    "an unclocked folder": replace(SHORT, faults=Faults(continuous=True, unclocked=True)),
}
DAMAGE: dict[str, Callable[[NDArray, NDArray], NDArray]] = {
    "random bits": lambda bits, draws: np.where(draws < 0.5, -bits, bits),
    "1 in 500 flipped": lambda bits, draws: np.where(draws < 2e-3, -bits, bits),
    "1 in 10,000 flipped": lambda bits, draws: np.where(draws < 1e-4, -bits, bits),
    "each byte reversed": lambda bits, _: bits.reshape(-1, 8)[:, ::-1].ravel(),
}


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(name: str, case: Case) -> None:
    record = Record(case, seed=0)
    if name in DAMAGE:
        record.bits = DAMAGE[name](record.bits, np.random.default_rng(0).random(case.length))
    result = record.recover(decimate=DECIMATE)
    spacing = case.length * (1 if case.real else 2) / len(result.folds) if len(result.folds) else math.inf
    rounds = [
        (seconds(lambda: record.recover(decimate=DECIMATE)), seconds(lambda: resample_poly(record.bits, 1, DECIMATE)))
        for _ in range(ROUNDS)
    ]
    rate = case.length / statistics.median(ours for ours, _ in rounds)
    ratio = statistics.median(theirs / ours for ours, theirs in rounds)
    print(f"{name:24} {spacing:12.0f} {rate / 1e6:12.2f} {ratio:16.2f} {len(result.unreliable):8}", flush=True)


def main() -> None:
    print(f"{'':24} mean spacing  M samples/s  × resample_poly  flagged")
    for name, case in (CASES | dict.fromkeys(DAMAGE, SHORT)).items():
        measure(name, case)


if __name__ == "__main__":
    main()
