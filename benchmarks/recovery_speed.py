"""`recover(..., decimate=256)` against `scipy.signal.resample_poly(bits, 1, 256)`, which does no unfolding.

Both run in turn on one core, timed by CPU time, once compiled.
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace

from recovery_cases import Case, Record
from scipy.signal import resample_poly

ROUNDS = 5
DECIMATE = 256
SPARSE = Case(bandwidth=1e-4, length=1 << 22, peak=24, chirp=1e-9)
DENSE = Case(bandwidth=1e-3, length=1 << 20, chirp=1e-7)

CASES = {
    "bandwidth 1e-4, 40 λ": SPARSE,
    "the same, real bits": replace(SPARSE, real=True, chirp=0.0),
    "the same, order 1": replace(SPARSE, order=1),
    "bandwidth 1e-3, 10 λ": replace(SPARSE, bandwidth=1e-3, peak=6),
    "folds down to 16 apart": replace(DENSE, spacing=16),
    "folds down to 8 apart": replace(DENSE, spacing=8),
    "input noise at 30 dB": Case(bandwidth=4e-4, length=1 << 20, peak=4.5, real=True, input_snr_db=30),
}


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(name: str, case: Case) -> None:
    record = Record(case, seed=0)
    result = record.recover(decimate=DECIMATE)
    spacing = case.length * (1 if case.real else 2) / len(result.folds)
    rounds = [
        (seconds(lambda: record.recover(decimate=DECIMATE)), seconds(lambda: resample_poly(record.bits, 1, DECIMATE)))
        for _ in range(ROUNDS)
    ]
    rate = case.length / statistics.median(ours for ours, _ in rounds)
    ratio = statistics.median(theirs / ours for ours, theirs in rounds)
    print(f"{name:24} {spacing:12.0f} {rate / 1e6:12.1f} {ratio:16.2f} {len(result.unreliable):8}", flush=True)


def main() -> None:
    print(f"{'':24} mean spacing  M samples/s  × resample_poly  flagged")
    for name, case in CASES.items():
        measure(name, case)


if __name__ == "__main__":
    main()
