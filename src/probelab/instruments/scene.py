"""How the simulated parts of one scan find each other."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar, runtime_checkable

from probelab.settings import Settings

T = TypeVar("T")


class Scene:
    """The settings of a dry run, and the objects that its stand-in instruments share.

    `resumes` counts how often the run was resumed, so that samples and faults do not repeat.
    """

    def __init__(self, settings: Settings, resumes: int = 0) -> None:
        self.settings = settings
        self.resumes = resumes
        self._shared: dict[object, Any] = {}

    def shared(self, build: Callable[["Scene"], T]) -> T:
        """Return this scene's one instance of `build(scene)`."""
        if build not in self._shared:
            self._shared[build] = build(self)
        instance: T = self._shared[build]
        return instance


@runtime_checkable
class Simulated(Protocol):
    """A driver with no hardware behind it. Any run that uses one is a dry run."""

    def join(self, scene: Scene) -> None:
        """Take part in the scene. Called once, before `connect`."""


Emulator = Callable[[Any, Scene], AbstractContextManager[dict[str, object]]]
"""Given a driver's settings, serve its protocol on loopback for the length of the context.

The context yields the settings to replace: `address` at least.
"""
