"""What the simulator's stage and digitizer have in common."""

from probelab.common import InstrumentError, PassingFaultError
from probelab.instruments import Scene
from probelab_simulators.bench import Bench
from probelab_simulators.faults import LinkFault

# Not the software version: a run resumes only with the identities that it began with.
_FIRMWARE = "0.1.0"
_SYMPTOMS: dict[LinkFault, str] = {
    "timeout": "did not answer",
    "dropped_connection": "hung up",
    "short_reply": "cut a reply short",
    "late_reply": "answered too late",
}


class StandIn:
    """A driver that works on the scene's bench directly, with no link between them."""

    def __init__(self, kind: str) -> None:
        self._name = f"simulated {kind}"
        self._bench: Bench | None = None
        self._connected = False

    def join(self, scene: Scene) -> None:
        """Take part in the scene."""
        self._bench = scene.shared(Bench)

    def connect(self) -> str:
        """Return the identity."""
        self._connected = True
        return f"probelab,{self._name},0,{_FIRMWARE}"

    def close(self) -> None:
        """Refuse further commands until the next `connect`."""
        self._connected = False

    @property
    def bench(self) -> Bench:
        """The bench, for a command that needs a working connection."""
        if self._bench is None:
            raise InstrumentError(f"The {self._name} has no scene. Call join(scene) first.")
        if not self._connected:
            raise PassingFaultError(f"The {self._name} is not connected.")
        return self._bench

    def _suffer(self, fault: LinkFault | None) -> None:
        if fault:
            self._connected = False
            raise PassingFaultError(f"The {self._name} {_SYMPTOMS[fault]} (an injected fault).")
