"""A child process, seen from the window."""

import itertools
import multiprocessing
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar

from probelab.common import ProbelabError
from probelab_gui.background.child import Context, serve
from probelab_gui.background.messages import Channel, Kind, Message

T = TypeVar("T")

Task = Callable[[Context], T]
"""A module-level function, or a `partial` of one, since it must be pickled."""

OnError = Callable[[ProbelabError], None]


class WorkerDiedError(ProbelabError):
    """The process ended with this job under way."""


def _ignore(_: object) -> None:
    pass


@dataclass
class Job:
    """A task under way. It ends with one call of `on_done` or `on_error`."""

    number: int
    channel: Channel
    on_done: Callable[[Any], None]
    on_error: OnError
    on_event: Callable[[Any], None]

    def order(self, order: object) -> None:
        """Pass something to the running task."""
        self.channel.send(Message(Kind.ORDER, self.number, order))

    def cancel(self) -> None:
        """Ask the task to end. It usually does so with an AbortedError."""
        self.channel.send(Message(Kind.CANCEL, self.number))

    def drop(self) -> None:
        """Cancel, and hear no more of it."""
        self.on_done = self.on_error = self.on_event = _ignore
        self.cancel()


class Worker:
    """Runs tasks side by side in one child process, which is started anew if it dies.

    Callbacks are made only inside `deliver`, so on the thread that calls it.
    """

    def __init__(self, module: str, last_words: str) -> None:
        """Start now, and load `module` ahead of its tasks. If it dies, jobs get `last_words`."""
        self._module = module
        self._last_words = last_words
        self._numbers = itertools.count(1)
        self._jobs: dict[int, Job] = {}
        self._inbox: deque[Message] = deque()
        self._child: tuple[BaseProcess, Channel] | None = self._spawn()

    @property
    def busy(self) -> bool:
        """Whether any job has yet to end."""
        return bool(self._jobs)

    @property
    def pid(self) -> int | None:
        """The id of the child process, if there is one."""
        return self._child[0].pid if self._child else None

    def submit(
        self,
        task: Task[T],
        on_done: Callable[[T], None] = _ignore,
        on_error: OnError = _ignore,
        on_event: Callable[[Any], None] = _ignore,
    ) -> Job:
        """Start a task and return at once."""
        self._child = self._child or self._spawn()
        job = Job(next(self._numbers), self._child[1], on_done, on_error, on_event)
        job.channel.send(Message(Kind.TASK, job.number, task))
        self._jobs[job.number] = job
        return job

    def deliver(self) -> None:
        """Make the callbacks for what has arrived, skipping snapshots that are out of date."""
        arrived = list(self._inbox.copy())
        newest = {(m.job, type(m.content)): m for m in arrived if m.kind is Kind.SNAPSHOT}
        for message in arrived:
            self._inbox.popleft()
            if (
                message.kind is not Kind.SNAPSHOT
                or newest[message.job, type(message.content)] is message
            ):
                self._dispatch(message)

    def drop_all(self) -> None:
        """Cancel every job, and hear no more of them."""
        for job in self._jobs.values():
            job.drop()

    def close(self, patience_s: float | None = None) -> None:
        """Cancel every job, and wait for the child to end. Past `patience_s` it is killed."""
        if self._child:
            process, channel = self._child
            channel.send(Message(Kind.QUIT))
            process.join(patience_s)
            process.kill()
            process.join()
            channel.close()
        self._child = None

    def _spawn(self) -> tuple[BaseProcess, Channel]:
        spawning = multiprocessing.get_context("spawn")
        ours, theirs = spawning.Pipe()
        process = spawning.Process(
            target=serve, args=(theirs, self._module), name="probelab-worker"
        )
        process.start()
        theirs.close()
        channel = Channel(ours)
        threading.Thread(target=self._listen, args=(channel,), daemon=True).start()
        return process, channel

    def _listen(self, channel: Channel) -> None:
        try:
            self._inbox.extend(channel)
        finally:
            self._inbox.append(Message(Kind.QUIT))

    def _dispatch(self, message: Message) -> None:
        if message.kind is Kind.QUIT:
            self.close(patience_s=0)
            orphans, self._jobs = self._jobs, {}
            for job in orphans.values():
                job.on_error(WorkerDiedError(self._last_words))
        elif message.kind is Kind.DONE:
            self._jobs.pop(message.job).on_done(message.content)
        elif message.kind is Kind.FAILED:
            self._jobs.pop(message.job).on_error(message.content)
        elif message.job in self._jobs:
            self._jobs[message.job].on_event(message.content)


class Latest(Generic[T]):
    """Follows a changing question with one task at a time, skipping those that it missed."""

    def __init__(self, worker: Worker, on_done: Callable[[T], None], on_error: OnError) -> None:
        self._worker = worker
        self._on_done = on_done
        self._on_error = on_error
        self._job: Job | None = None
        self._next: Task[T] | None = None

    @property
    def busy(self) -> bool:
        """Whether an answer is still to come."""
        return self._job is not None

    def ask(self, task: Task[T]) -> None:
        """Run this task now, or after the one under way."""
        self._next = task
        if not self._job:
            self._go_on()

    def forget(self) -> None:
        """Drop the task under way and the one that waits."""
        if self._job:
            self._job.drop()
        self._job = self._next = None

    def _go_on(self) -> None:
        task, self._next = self._next, None
        self._job = self._worker.submit(task, self._done, self._failed) if task else None

    def _done(self, value: T) -> None:
        self._go_on()
        self._on_done(value)

    def _failed(self, error: ProbelabError) -> None:
        self._go_on()
        self._on_error(error)
