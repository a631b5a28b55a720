"""The tone test: blind recovery of tones and pairs of tones behind real folders, beside the true residue.

    python benchmarks/recovery_tones.py [RECORDS [FIRST_SEED]]

`recovery_cases.tone_test` draws the records. SNRs allow for a gain, an offset and a delay.
"""

import sys

import numpy as np
from recovery_cases import TONE_FOLDERS, Record, tone_test
from rich.progress import track


def judge(seed: int) -> list[bool]:
    record = Record(tone_test(seed), seed)
    result = record.recover()
    loss, flagged = record.loss_db(result), bool(result.unreliable)
    gloom = 0.0 if flagged else record.gloom_db(result)
    if loss > 6 or not -6 < gloom < 10:
        print(f"seed {seed} is {loss:.0f} dB short, and stated {gloom:+.0f} dB: {record.case.faults}", flush=True)
    return [True, loss < 6, loss > 20 and not flagged, flagged, gloom < -6, gloom > 10]


def main(records: int = 1000, first: int = 0) -> None:
    seeds = np.arange(first, first + records)
    verdicts = np.array([judge(seed) for seed in track(seeds.tolist(), "recovering", transient=True)])
    rows = {folder: seeds % len(TONE_FOLDERS) == number for number, folder in enumerate(TONE_FOLDERS)}
    print(f"{'':16} records  within 6 dB  20 dB short, unflagged  flagged  6 dB too hopeful  10 dB too gloomy")
    for name, chosen in (rows | {"pairs alone": seeds % 4 == 3, "all": seeds == seeds}).items():
        print("{:16} {:7} {:12} {:23} {:8} {:17} {:17}".format(name, *verdicts[chosen].sum(axis=0)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
