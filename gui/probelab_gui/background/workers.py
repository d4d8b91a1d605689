"""The console's two child processes."""

from probelab_gui.background.worker import Worker

_PATIENCE_S = 5.0


class Workers:
    """One drives the instruments and one does the rest, so that no analysis can hold up Stop."""

    def __init__(self) -> None:
        self.instruments = Worker(
            "probelab_gui.tasks.instruments",
            "The process that drives the instruments has died. Check that the stage is at rest and "
            "the probes are out of the plume. What was saved is kept, and can be resumed.",
        )
        self.analysis = Worker(
            "probelab_gui.tasks.analysis",
            "The analysis process has died, perhaps for want of memory. No data is lost.",
        )

    def close(self) -> None:
        """End both. The instruments get all the time that they need to come to rest."""
        self.instruments.close()
        self.analysis.close(_PATIENCE_S)
