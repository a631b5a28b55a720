"""The size and Fmax of each bitstream, placed and routed. All of them take about half an hour.

python benchmarks/bitstreams.py ["BOARD OPTIONS" ...]
"""

import json
import subprocess
import sys
import tempfile

from lsdq_boards.target import board_names

BUILDS = ["", " --receiver", " --receiver --folds given", " --receiver --folds none"]


def row(choice: str, folder: str) -> str:
    command = [sys.executable, "-c", "from lsdq.cli.app import main; main()", "build", "--json", "-o", folder]
    done = subprocess.run([*command, "--board", *choice.split()], capture_output=True, text=True)
    if done.returncode:
        return f"| `{choice}` | {done.stderr.partition('lsdq: ')[2].splitlines()[0]} |"
    report = json.loads(done.stdout)
    logic, multipliers, *rams = (f"{count['used']} of {count['available']}" for count in report["resources"].values())
    cells = [logic, multipliers, ", and large: ".join(rams), f"{report['clock_hz'] / 1e6:g} MHz"]
    return f"| `{choice}` | {' | '.join(cells)} | {report['fmax_hz'] / 1e6:.1f} MHz |"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=".") as folder:
        for choice in sys.argv[1:] or [board + build for board in board_names() for build in BUILDS]:
            print(row(choice, folder), flush=True)
