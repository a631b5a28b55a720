"""Builds the whole design for a board, and keeps the bitstream only if it meets timing."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from lsdq_boards.errors import BoardError, TimingError
from lsdq_boards.flow import LOGS, Flow
from lsdq_boards.pins import OnBoard
from lsdq_boards.target import Target

MARGIN = 0.10

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Report:
    """What was built. It is kept beside the bitstream, as JSON."""

    board: str
    chip: str
    baud: int
    features: str
    clock_hz: float
    fmax_hz: float
    nextpnr_fmax_hz: float
    resources: dict[str, dict[str, int]]
    fingerprint: str
    sha256: str


def board_flow(target: Target) -> Flow:
    return Flow(target.platform(), OnBoard(target.design(), target))


def build(target: Target, folder: Path, *, progress: Progress | None = None) -> Report:
    """Write ``target.bitstream(folder)``, its report and the tools' logs.

    If the build fails, an earlier bitstream gets the ending ``.old``, so that it can't pass for the result.
    """
    flow = board_flow(target)
    bitstream = target.bitstream(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".building-", dir=folder) as name:
        work = Path(name).resolve()
        try:
            report, packed = _run(flow, target, work, progress or (lambda stage, done, total: None))
        except BoardError as error:
            for earlier in filter(Path.exists, [bitstream, bitstream.with_suffix(".json")]):
                earlier.replace(f"{earlier}.old")
            raise type(error)(f"{error}\nNo bitstream was written. The logs are in {folder}.") from None
        finally:
            for source, kept in LOGS.items():
                log = bitstream.with_suffix(f".{kept}")
                log.unlink(missing_ok=True)
                if (work / source).exists():
                    shutil.move(work / source, log)
        packed.replace(bitstream)
    bitstream.with_suffix(".json").write_text(json.dumps(asdict(report), indent=2) + "\n")
    return report


def is_built(target: Target, folder: Path) -> bool:
    """Whether `folder` holds an intact bitstream of today's design for `target`."""
    bitstream = target.bitstream(folder)
    try:
        report = Report(**json.loads(bitstream.with_suffix(".json").read_bytes()))
        intact = report.sha256 == _digest(bitstream)
    except (OSError, ValueError, TypeError):
        return False
    return intact and report.fingerprint == board_flow(target).fingerprint()


def _run(flow: Flow, target: Target, work: Path, progress: Progress) -> tuple[Report, Path]:
    progress("synthesising", 0, 1)
    flow.synthesise(work)
    progress("synthesising", 1, 1)

    progress("placing and routing", 0, 1)
    routed = flow.route(work)
    progress("placing and routing", 1, 1)
    for name, (used, rated) in routed.resources.items():
        if used > rated:
            raise BoardError(
                f"the design needs {used} of the {flow.chip}'s {name}, and the chip is rated for {rated}."
                " Build less into it, or choose a larger --size"
            )
    needed = (1 + MARGIN) * flow.clock_hz
    if routed.fmax_hz < needed:
        raise TimingError(
            f"timing fails: the design reaches {routed.fmax_hz / 1e6:.1f} MHz, and a {flow.clock_hz / 1e6:g} MHz clock"
            f" needs {needed / 1e6:.1f} MHz for a {100 * MARGIN:g} % margin"
            f" (nextpnr, which leaves some paths out, reports {routed.nextpnr_fmax_hz / 1e6:.1f} MHz)"
        )

    progress("packing", 0, 1)
    packed = flow.pack(work)
    progress("packing", 1, 1)
    report = Report(
        board=target.board.name,
        chip=flow.chip,
        baud=target.baud,
        features=target.features.option,
        clock_hz=flow.clock_hz,
        fmax_hz=round(routed.fmax_hz),
        nextpnr_fmax_hz=round(routed.nextpnr_fmax_hz),
        resources={name: {"used": used, "available": of} for name, (used, of) in routed.resources.items()},
        fingerprint=flow.fingerprint(),
        sha256=_digest(packed),
    )
    return report, packed


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
