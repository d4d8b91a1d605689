"""Independent jobs, on this PC's cores or on an existing Dask cluster.

    with open_executor(scheduler) as executor:
        results = run_jobs(executor, function, jobs, "Simulating", on_progress)

A job may run twice if its worker is lost, so it must be safe to repeat.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, ParamSpec, TypeVar

from probelab.common import OnProgress, ProbelabError, __version__, quietly

Job = TypeVar("Job")
T = TypeVar("T")
P = ParamSpec("P")

_POLL_S = 0.2
_MOST_LOSSES_IN_A_ROW = 3
_IDLE_WORKER_S = 60
_ONE_THREAD = dict.fromkeys(
    ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


class WorkerError(ProbelabError):
    """A cluster cannot be used, or workers die again and again."""


def open_executor(
    scheduler: str | None = None, *, workers: int | None = None, timeout_s: float = 10.0
) -> AbstractContextManager[Executor]:
    """Return an executor for a `with` block, whose end drops the jobs that are left.

    Without the address of a Dask `scheduler` it has `workers` local processes, by default one for
    each core. They do not run the caller's script again, so that needs no `__main__` guard.
    """
    return _LocalExecutor(workers) if scheduler is None else _on_cluster(scheduler, timeout_s)


def as_finished(
    executor: Executor,
    function: Callable[[Job], T],
    jobs: Iterable[Job],
    doing: str = "Working",
    on_progress: OnProgress = quietly,
) -> Iterator[tuple[int, T]]:
    """Yield the index of each job and `function(job)`, in the order in which they finish.

    The jobs of a lost worker are run again. An exception from a job or from `on_progress`, which
    is called several times a second, cancels the rest and reaches the caller.
    """
    waiting = dict(enumerate(jobs))
    total, losses = len(waiting), 0
    while waiting:
        futures: dict[Future[T], int] = {}
        try:
            futures.update((executor.submit(function, job), n) for n, job in waiting.items())
            while futures:
                on_progress(doing, 1 - len(waiting) / total)
                for future in wait(futures, _POLL_S, FIRST_COMPLETED).done:
                    index = futures.pop(future)
                    if not _was_lost(future):
                        del waiting[index]
                        losses = 0
                        yield index, future.result()
        finally:
            for future in futures:
                future.cancel()
        losses += 1
        if waiting and losses == _MOST_LOSSES_IN_A_ROW:
            raise WorkerError(
                f"Workers were lost {losses} times in a row, with {len(waiting)} of {total} jobs "
                "left. They may be short of memory: close other programs, or make the jobs smaller."
            )
    on_progress(doing, 1.0)


def run_jobs(
    executor: Executor,
    function: Callable[[Job], T],
    jobs: Iterable[Job],
    doing: str = "Working",
    on_progress: OnProgress = quietly,
) -> list[T]:
    """Return `function(job)` for each job, in the jobs' order. See `as_finished`."""
    results = dict(as_finished(executor, function, jobs, doing, on_progress))
    return [results[index] for index in range(len(results))]


def _was_lost(future: Future[Any]) -> bool:
    if future.cancelled():
        raise WorkerError(
            "The scheduler dropped a job, as it does when it shuts down. Check the cluster, "
            "or leave out --scheduler to use this PC."
        )
    error = future.exception()
    # Dask's error is known by name, because Dask need not be installed.
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


class _LocalExecutor(Executor):
    """A pool of processes that is replaced when the death of one has broken it."""

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        self._pool = self._new_pool()

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        try:
            future: Future[T] = self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self._pool.shutdown(kill_workers=True)
            self._pool = self._new_pool()
            return self.submit(fn, *args, **kwargs)
        future.add_done_callback(_ignore_later_errors)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, kill_workers=cancel_futures)

    def __exit__(self, *details: object) -> None:
        self.shutdown(cancel_futures=True)

    def _new_pool(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self._workers,
            timeout=_IDLE_WORKER_S,
            initializer=_serve,
            initargs=(os.getpid(),),
            env=_ONE_THREAD,
        )


def _serve(parent: int) -> None:
    # Ctrl-C reaches every process of a terminal, and only the caller should act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_S)
    os._exit(1)


def _ignore_later_errors(future: Any) -> None:
    # When its workers end, loky fails every queued job, and its thread dies of a cancelled one.
    future.set_exception = lambda error: None


@contextmanager
def _on_cluster(address: str, timeout_s: float) -> Iterator[Executor]:
    with _connect(address, timeout_s) as client:
        try:
            client.wait_for_workers(1, timeout_s)
            versions = set(client.run(_installed_version).values())
        except TimeoutError:
            raise WorkerError(
                f"The Dask scheduler at {address} has no workers. Start some with "
                f"`dask worker {address}`."
            ) from None
        except ImportError:
            versions = {"none"}
        if others := sorted(versions - {__version__}):
            raise WorkerError(
                f"The workers at {address} need probelab {__version__}, as on this PC, and some "
                f"have {others[0]}. Install it there and restart them."
            )
        yield client.get_executor(pure=False)


def _connect(address: str, timeout_s: float) -> Any:
    try:
        import distributed
    except ImportError:
        raise WorkerError(
            "--scheduler needs Dask, which is not installed. Install probelab with its `cluster` "
            "extra, or leave the option out to use this PC."
        ) from None
    connect: Callable[..., Any] = distributed.Client
    try:
        if not address.strip():  # Dask would start a cluster of its own.
            raise ValueError("the address is empty")
        return connect(address, timeout=timeout_s, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(
            f"No Dask scheduler answers at {address!r}: {error}. Give the address that `dask "
            "scheduler` prints, such as tcp://HOST:8786, or leave out --scheduler to use this PC."
        ) from None


def _installed_version() -> str:
    return __version__
