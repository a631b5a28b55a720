"""Keeping linear algebra on one thread.

Our matrices are small. Threads gain nothing there, and on a busy machine their spinning costs tens of times over.
"""

import functools
from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Also a decorator, once called. The caller's own setting is restored afterwards."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
