"""Keep BLAS to one thread while we compute, and give the user's setting back afterwards.

Our matrices are small. More threads gain nothing on them, and in a pool of processes, or among a
sampler's workers, they take each other's cores. Apple's Accelerate is the exception: threadpoolctl
cannot reach it, and only VECLIB_MAXIMUM_THREADS=1, set before Python starts, limits it.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


_in_charge = threading.Lock()
"""The limit belongs to the whole process. So the first call to come sets it and later restores it,
and any call within that one, or beside it in another Python thread, leaves it alone."""


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, in a `with` statement or as the decorator `@one_thread()`."""
    if not _in_charge.acquire(blocking=False):
        yield
        return
    changed = []
    try:
        for library in _libraries().lib_controllers:
            if (threads := library.num_threads) != 1:
                changed.append((library, threads))
                library.set_num_threads(1)
        yield
    finally:
        for library, threads in changed:
            library.set_num_threads(threads)
        _in_charge.release()
