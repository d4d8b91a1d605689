"""Compiled kernels, and the threads that run them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])
S = TypeVar("S")
T = TypeVar("T")

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
"""The cores that this process may use, unless the variable NUMBA_NUM_THREADS sets another count."""

# Every licence that vectorising needs, but not the promise that NaN and infinity never occur.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_OPTIONS: dict[str, Any] = {
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# glibc gives freed memory back at once until it has seen a large block freed. Without this one,
# every temporary array costs fresh pages, which can double the time of a transform.
np.empty(2**24, np.uint8)


class _DispensableCache(FunctionCache):
    """A cache whose faults cost only a compilation. A power cut can leave its files empty."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first load its whole compiler, of which cached code needs only this.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def kernel(function: F) -> F:
    """Compile on first use, cache on disk where that works, and release the GIL while running."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # There is no folder that can be written.
        compiled._cache = _DispensableCache(function)  # type: ignore[no-untyped-call]
    return cast(F, compiled)


def inner_kernel(function: F) -> F:
    """Mark a part that only kernels of the same file call. It compiles faster than a kernel."""
    return register_jitable(**_OPTIONS)(function)


def in_parallel(work: Callable[[slice], T], count: int, chunk: int = 8) -> list[T]:
    """Call `work` on consecutive slices of range(count), on every core, and return in order.

    Numba's own pool aborts when two threads enter it at once, so this is an ordinary one.
    """
    return _on_every_core(work, _slices(count, chunk))


@contextmanager
def begun(work: Callable[[slice], None], count: int, chunk: int) -> Iterator[Callable[[], None]]:
    """Start what `in_parallel` would do on one spare thread, and give a function that finishes it.

    That uses the cores that the caller leaves idle meanwhile. Leaving the block drops what is left.
    """
    slices = _slices(count, chunk)
    pool = ThreadPoolExecutor(1, thread_name_prefix="probelab-kernel")
    futures = [pool.submit(work, part) for part in slices if THREADS > 1]

    def finish() -> None:
        pool.shutdown(cancel_futures=True)
        done = {n: future.result() for n, future in enumerate(futures) if not future.cancelled()}
        _on_every_core(work, [part for n, part in enumerate(slices) if n not in done])

    try:
        yield finish
    finally:
        pool.shutdown(cancel_futures=True)


def _slices(count: int, chunk: int) -> list[slice]:
    return [slice(start, min(start + chunk, count)) for start in range(0, count, chunk)]


def _on_every_core(work: Callable[[slice], T], slices: list[slice]) -> list[T]:
    if len(slices) <= 1 or THREADS == 1:
        return list(map(work, slices))
    with ThreadPoolExecutor(THREADS, thread_name_prefix="probelab-kernel") as pool:
        return list(pool.map(work, slices))


def streamed(work: Callable[[S], T], items: Iterable[S]) -> Iterator[T]:
    """Yield `work(item)` in order, from every core, while this thread fetches the next items.

    It runs only a few items ahead, so the memory does not grow with their number.
    """
    if THREADS == 1:
        yield from map(work, items)
        return
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(THREADS, thread_name_prefix="probelab-kernel") as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > THREADS + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
