"""Telling the user early that a run on the virtual board or a real one will be long."""

from collections.abc import Callable
from time import monotonic

from lsdq.reporting import Notify, Progress

_TIMED_SECONDS = 2.0  # many times the link's turn-around, so that its bursts even out
_LONG_SECONDS = 10.0


def forecasting(port: str, progress: Progress, notify: Notify, clock: Callable[[], float] = monotonic) -> Progress:
    """`progress` that also says how long its first stage, which runs on `port`, will take, if that is long.

    The pace is timed, since it depends on the computer, the baud rate and the interpolation. The timing starts at the
    first report, which leaves out compiling and connecting.
    """
    first: tuple[str, float, int] | None = None
    settled = port in ("model", "float")

    def report(stage: str, done: int, total: int) -> None:
        nonlocal first, settled
        progress(stage, done, total)
        first = first or (stage, clock(), done)
        first_stage, started, done_at_start = first
        elapsed, gained = clock() - started, done - done_at_start
        if settled or stage != first_stage or elapsed < _TIMED_SECONDS or gained <= 0:
            return
        # A quick start is judged again at each report, in case the line turns noisy.
        left = elapsed * (total - done) / gained
        if settled := left >= _LONG_SECONDS:
            notify(f"this will take about {_duration(left)} on {port}; --port model gives the same bits much sooner")

    return report


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{5 * round(seconds / 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
