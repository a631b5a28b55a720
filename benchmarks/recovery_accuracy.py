"""The error of blind recovery on seeded signals, beside that of the same low-pass given the true folds.

Audio or NumPy files named on the command line are also run through the fixed-point model, at 10 λ and osr 256.
"""

import sys
from dataclasses import replace

import numpy as np
from recovery_cases import Case, Record

import lsdq
from lsdq.recovery.limits import least_fold_spacing
from lsdq.signals import read_signal

SEEDS = range(10)
CHIRPS = (0.0, 1e-11, 1e-7, 1e-3, -0.9)
NARROW = Case(bandwidth=1e-4, length=100_000)
WIDE = Case(bandwidth=1e-3, length=50_000)
NOISY = Case(bandwidth=4e-4, length=50_000, peak=4.5, order=1, threshold=1.0, real=True)

CASES = {
    **{f"order {o}, {p} λ": replace(NARROW, order=o, peak=0.6 * p) for o in (2, 1) for p in (3, 10, 100)},
    **{f"fixed point, {p} λ": replace(NARROW, peak=0.6 * p, fixed_point=True) for p in (3, 10)},
    **{f"folds {spacing} apart": replace(WIDE, spacing=spacing) for spacing in (16, 8, 4, 2)},
    "order 1, folds 16 apart": replace(WIDE, spacing=16, order=1),
    "weight ½, folds 32 apart": replace(WIDE, spacing=32, weight=0.5),
    **{f"input noise at {snr} dB": replace(NOISY, input_snr_db=snr) for snr in (40, 30, 20)},
    **{
        f"order {order}, {bandwidth:g}, {spacing:.0f} apart": replace(
            WIDE, order=order, bandwidth=bandwidth, spacing=spacing, length=20_000, threshold=0.55
        )
        for order in (1, 2, 3, 4)
        for bandwidth in (1e-3, 5e-3)
        for spacing in [least_fold_spacing(order, bandwidth)]
    },
}


def measure(name: str, case: Case, **changes) -> None:
    errors, ratios, flagged, adrift = [], [], 0, 0
    for seed in SEEDS:
        record = Record(case if case.real else replace(case, chirp=CHIRPS[seed % len(CHIRPS)]), seed)
        result = record.recover(**changes)
        errors.append(record.mse(result.signal))
        ratios.append(errors[-1] / record.mse(record.known_folds()))
        flagged += bool(result.unreliable)
        adrift += bool(result.unanchored)
    # The fixed-point converter does not tell its folds, and those of the float one are not quite the same.
    against = "" if case.fixed_point else f"{np.median(ratios):13.2f} {sum(ratio <= 4 for ratio in ratios):9}"
    print(f"{name:28} {np.median(errors):10.1e} {max(errors):9.1e} {against:23} {flagged:8} {adrift:11}", flush=True)


def main() -> None:
    print(f"{f'{len(SEEDS)} records each':28} median MSE     worst  ÷ known folds  within 4  flagged  unanchored")
    for name, case in CASES.items():
        measure(name, case)
    measure("λ estimated, 10 λ", replace(NARROW, peak=6), threshold=None)
    for path in sys.argv[1:]:
        # The rate changes nothing here, and some files have none.
        run = lsdq.run(read_signal(path, rate=1.0), lsdq.Options(osr=256, peak=6), port="model")
        print(f"{path}: {run.accuracy.snr_db:.1f} dB, {len(run.unreliable)} flagged")


if __name__ == "__main__":
    main()
