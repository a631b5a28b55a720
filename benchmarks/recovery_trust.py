"""Whether recovery can be trusted on records drawn at random, from easy to hopeless.

    python benchmarks/recovery_trust.py [RECORDS [FIRST_SEED]]

`recovery_cases.Record.tolerance` says what is wrong. A record is *silently* wrong if such a sample is not flagged.
"""

import sys
from collections import Counter

from recovery_cases import Record, draw
from rich.progress import track


def judge(seed: int) -> dict[str, bool]:
    case = draw(seed)
    record = Record(case, seed)
    result = record.recover()
    errors = record.unflagged_errors(result)
    worst = errors.max(initial=0)
    noisy = bool(case.faults) and case.order == 2 and case.spacing >= 16
    stated = bool(len(errors)) and not result.unreliable
    return {
        "records": True,
        "flagged": bool(result.unreliable),
        "unanchored": bool(result.unanchored),
        "silently wrong": worst > case.threshold / 100 and worst > record.tolerance(),
        "silently wrong by over λ/2": worst > case.threshold / 2,
        "noisy, second order, 16 or more apart": noisy,
        "of those, flagged": noisy and bool(result.unreliable),
        "not flagged": stated,
        "of those, error_rms over 6 dB too hopeful": stated and record.gloom_db(result) < -6,
        "of those, over 10 dB too gloomy": stated and record.gloom_db(result) > 10,
    }


def main(records: int = 10_000, first: int = 0) -> None:
    totals: Counter[str] = Counter()
    for seed in track(range(first, first + records), "recovering", transient=True):
        verdict = judge(seed)
        totals.update({name: int(found) for name, found in verdict.items()})
        if verdict["silently wrong"]:
            print(f"seed {seed} is silently wrong: {draw(seed)}", flush=True)
    for name, count in totals.items():
        print(f"{name:44} {count:6}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
