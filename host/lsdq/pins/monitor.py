"""Recovering a recording as it arrives, and describing it a line at a time."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress

import numpy as np

from lsdq.captures.layout import Layout, Rows, squeezed
from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError, LsdqError
from lsdq.reconstruction.job import completed
from lsdq.recovery.stream import FRAMES, StreamRecovery
from lsdq.reporting import Notify

_SECONDS_A_LINE = 0.25
_GAP_BLOCK = 1 << 20


class Monitor:
    """Hands the bits to another process, since the board's buffer can't wait for a recovery or its compiler."""

    def __init__(self, pool: ProcessPoolExecutor, layout: Layout, batch: int, notify: Notify) -> None:
        self._pool, self._layout, self._batch, self._notify = pool, layout, batch, notify
        self._lines: deque[Future[str | None]] = deque()
        self._waiting: list[Rows] = []
        self._count = 0

    def __call__(self, lost: int, rows: Rows) -> None:
        """Take a gap of `lost` samples, and then `rows`."""
        if lost:
            self._hand_over(lost=lost)
        self._waiting.append(rows)
        self._count += len(rows)
        if self._count >= self._batch:
            self._hand_over()
        while self._lines and self._lines[0].done():
            self._show_next()

    def finish(self) -> None:
        self._hand_over(last=True)
        while self._lines:
            self._show_next()

    def _hand_over(self, *, lost: int = 0, last: bool = False) -> None:
        content = self._layout.encode(np.concatenate(self._waiting)) if self._waiting else b""
        self._lines.append(self._pool.submit(_advance, self._layout, content, self._count, lost, last))
        self._waiting, self._count = [], 0

    def _show_next(self) -> None:
        if line := self._lines.popleft().result():
            self._notify(line)


@contextmanager
def monitoring(nominal: Nominal, bit_rate: float, layout: Layout, notify: Notify) -> Iterator[Monitor]:
    """Settings that recovery can't take are refused on entry. On leaving, it catches up with the bits."""
    # Forking is unsafe once a progress bar has started its thread. Ctrl-C is this process's to answer.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(1, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        pool.submit(_start, nominal, bit_rate).result()
        monitor = Monitor(pool, layout, round(_SECONDS_A_LINE * bit_rate), notify)
        yield monitor
        monitor.finish()
    except BrokenProcessPool as error:
        raise LsdqError("the monitor's process died, perhaps for lack of memory") from error
    finally:
        pool.shutdown(cancel_futures=True)


class Meter:
    """Recovers bits, and describes the signal that has become final since it last spoke."""

    def __init__(self, nominal: Nominal, bit_rate: float) -> None:
        self._bit_rate = bit_rate
        # Eight samples for each cycle at the band's edge come within 8 % of a peak.
        self._decimate = max(int(bit_rate / (8 * (nominal.bandwidth or bit_rate))), 1)
        frame = min(FRAMES, key=lambda length: abs(length - _SECONDS_A_LINE * bit_rate))
        told = completed(nominal, bit_rate).per_sample()
        self._recovery = StreamRecovery(**told, decimate=self._decimate, longest_frame=frame)
        self._samples = self._folds = self._flagged_until = 0

    def advance(self, rows: Rows, lost: int, last: bool) -> str | None:
        """Take `rows`, then a gap of `lost` samples. Returns a line, if there is news."""
        recovery = self._recovery
        pieces = [recovery.push(squeezed(rows))]
        for done in range(0, lost, _GAP_BLOCK):
            filler = np.ones((min(_GAP_BLOCK, lost - done), rows.shape[1]), np.int8)
            pieces.append(recovery.push(squeezed(filler), missing=True))
        if last:
            with suppress(InputError):  # too short to recover
                pieces.append(recovery.finish())
        level = np.abs(np.concatenate(pieces))
        if not len(level):
            return None

        seconds = len(level) * self._decimate / self._bit_rate
        self._samples += len(level) * self._decimate
        folds, self._folds = recovery.fold_count - self._folds, recovery.fold_count
        spans = zip(recovery.unreliable, recovery.causes, strict=True)
        news = {stop: str(cause) for (_, stop), cause in spans if stop > self._flagged_until}
        self._flagged_until = max([self._flagged_until, *news])
        flags = f"unreliable: {', '.join(dict.fromkeys(news.values()))}" if news else "no flag"
        if not news and any(stop >= self._samples for _, stop in recovery.unanchored):
            flags = "the level may be off by a multiple of 2λ"
        return (
            f"{self._samples / self._bit_rate:8.2f} s   rms {np.sqrt(np.mean(level**2)):7.3f}   peak {level.max():7.3f}"
            f"   {folds / seconds:9,.0f} folds/s   {flags}"
        )


_meters: list[Meter] = []  # the other process's one


def _start(nominal: Nominal, bit_rate: float) -> None:
    _meters.append(Meter(nominal, bit_rate))


def _advance(layout: Layout, content: bytes, count: int, lost: int, last: bool) -> str | None:
    return _meters[0].advance(layout.decode(content)[:count], lost, last)
