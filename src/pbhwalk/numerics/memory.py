"""Keep the memory of NumPy's temporaries for reuse."""

from functools import cache

_LARGEST_TEMPORARY = 2**24
"""The size in bytes of the largest temporary array whose memory is kept."""


@cache
def reuse_freed_memory() -> None:
    """Make the allocator keep freed arrays, by asking for one large block and dropping it.

    glibc's allocator hands freed arrays back to the system, and each new one then has its pages
    faulted in again, at up to a seventh of a solve's time. But it keeps twice as much as the
    largest block that it has seen freed (the "dynamic mmap threshold" of mallopt). Any program that
    has dropped a large array is in the same state, so we change no setting of the user's.
    """
    bytes(_LARGEST_TEMPORARY)
