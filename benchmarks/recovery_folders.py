"""Blind recovery behind faulty folders, beside the same low-pass given the true residue, and its stated error.

Recovery is told only the nominal λ. Even seeds are real signals, and odd ones complex with a chirp. An argument
gives the number of records in a row.
"""

import sys
from dataclasses import replace

import numpy as np
from recovery_cases import Record, faulty

from lsdq_model import Faults

ALL = Faults(settling=3, overshoot=0.2, gain_up=0.05, gain_down=-0.03, level_error=0.01, delay=8)

FOLDERS = {
    "ideal": Faults(),
    "τ = 0.5": Faults(settling=0.5),
    "τ = 2": Faults(settling=2),
    "τ = 5": Faults(settling=5),
    "overshoot 0.2": Faults(overshoot=0.2),
    "steps +5 %, −5 %": Faults(gain_up=0.05, gain_down=-0.05),
    "levels off by 0.1 %": Faults(level_error=0.001),
    "levels off by 1 %": Faults(level_error=0.01),
    "all, and a delay of 8": ALL,
    "the same, loop noise 0.001": replace(ALL, loop_noise=0.001),
    "random heights, 0.2 %": Faults(height_error=0.002),
}


def main(records: int = 20) -> None:
    print(f"{f'{records} records each':28} true residue  blind  median loss  worst  flagged  stated ÷ true error, dB")
    for name, faults in FOLDERS.items():
        known, blind, stated, flagged = [], [], [], 0
        for seed in range(records):
            record = Record(faulty(faults, seed), seed)
            result = record.recover()
            known.append(record.snr_db(record.known_folds()))
            blind.append(record.snr_db(result.signal))
            if not result.unreliable:
                stated.append(record.gloom_db(result))
            flagged += bool(result.unreliable)
        loss = np.subtract(known, blind)
        print(
            f"{name:28} {np.median(known):12.1f} {np.median(blind):6.1f} {np.median(loss):12.1f} {loss.max():6.1f} "
            f"{flagged:8}  {min(stated):+.0f} to {max(stated):+.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
