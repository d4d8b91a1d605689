"""Compiled kernels, and the threads that run them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])
T = TypeVar("T")

THREADS = os.cpu_count() or 1

# Every licence that vectorising needs, but not the promise that NaN and infinity never occur.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL while running."""
    compile_ = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(F, compile_(function))


def in_parallel(work: Callable[[slice], T], count: int, chunk: int = 8) -> list[T]:
    """Call `work` on consecutive slices of range(count), on every core, and return in order.

    Numba's own pool aborts when two threads enter it at once, so this is an ordinary one.
    """
    slices = [slice(start, min(start + chunk, count)) for start in range(0, count, chunk)]
    with ThreadPoolExecutor(THREADS, thread_name_prefix="probelab-kernel") as pool:
        return list(pool.map(work, slices))
