"""Run independent trials on every core."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from lsdq.errors import LsdqError
from lsdq.reporting import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parallel_map(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    stage: str,
    progress: Progress | None = None,
    workers: int | None = None,
) -> list[Result]:
    """Return ``[function(job) for job in jobs]``, worked out by `workers` processes (one a core unless given).

    `function` and the jobs must pickle. Each process takes a second or two to start, so pass many jobs in one call.
    With one worker, all runs in this process.
    """
    jobs = list(jobs)
    workers = min(workers or core_count(), len(jobs))
    report = progress or (lambda stage, done, total: None)
    report(stage, 0, len(jobs))
    if workers <= 1:
        results = []
        for job in jobs:
            results.append(function(job))
            report(stage, len(results), len(jobs))
        return results

    # Forking is unsafe once a progress bar or BLAS has started threads.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_leave_interrupts_to_parent)
    try:
        with _one_thread_each():
            futures = [pool.submit(function, job) for job in jobs]
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()
            report(stage, done, len(jobs))
        return [future.result() for future in futures]
    except BrokenProcessPool as error:
        raise LsdqError(f"{stage}: a worker process died, perhaps for lack of memory") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Processes started in this block keep BLAS to one thread, since the pool already fills the cores."""
    added = [name for name in THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
