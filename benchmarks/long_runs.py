"""Time and peak memory of `lsdq capture` and `lsdq reconstruct`, at 20 M and at 200 M converter samples."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from lsdq_model.lct import random_signal

OSR = 256
SIZES = (20_000_000, 200_000_000)


def measure(*arguments: str) -> tuple[float, float]:
    """CPU seconds and peak resident megabytes of one command."""
    command = [str(Path(sys.executable).with_name("lsdq")), *arguments]
    # A plain fork: after vfork, the child's peak would start at this process's.
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=lambda: None) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"lsdq {arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def round_trip(samples: int, folder: Path) -> dict[str, tuple[float, float]]:
    source, name, output = (str(folder / file) for file in ("in.npy", "bits", "out.npy"))
    np.save(source, random_signal(samples // OSR, 0.1, seed=0, real=True))
    return {
        "capture": measure("capture", source, "--rate", "1000", "--osr", str(OSR), "--port", "model", "-o", name),
        "reconstruct": measure("reconstruct", name, "-o", output),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        round_trip(100 * OSR, Path(folder))  # fills numba's cache
        start_up, short, long = (round_trip(samples, Path(folder)) for samples in (100 * OSR, *SIZES))
    for command, (idle, _) in start_up.items():
        (short_time, short_memory), (long_time, long_memory) = short[command], long[command]
        print(
            f"{command}: start-up {idle:.1f} s; 20 M {short_time:.1f} s, {short_memory:.0f} MB; "
            f"200 M {long_time:.1f} s, {long_memory:.0f} MB; ten times the samples take "
            f"{long_time / short_time:.1f} times as long"
        )


if __name__ == "__main__":
    main()
