"""The pool that runs trials."""

import math
import os

import pytest

from lsdq.errors import LsdqError
from lsdq.experiments.parallel import parallel_map


@pytest.mark.parametrize("workers", [1, 2])
def test_results_keep_their_order_and_progress_counts_up(workers):
    reports = []
    results = parallel_map(
        math.factorial, [5, 3, 4], stage="work", progress=lambda *report: reports.append(report), workers=workers
    )
    assert results == [120, 6, 24]
    assert reports == [("work", done, 3) for done in range(4)]


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ValueError, match="negative"):
        parallel_map(math.factorial, [1, -1], stage="work", workers=2)


def test_a_worker_that_dies_is_reported():
    with pytest.raises(LsdqError, match="a worker process died"):
        parallel_map(os._exit, [1, 1], stage="work", workers=2)
