"""Taking the probes out when the process that put them in has died."""

from functools import partial

from probelab.common import ProbelabError
from probelab.instruments.motion import Whereabouts, stuck_in_plume
from probelab.settings import Settings
from probelab_gui.background.worker import Worker, WorkerDiedError
from probelab_gui.model.log import Log
from probelab_gui.tasks.instruments import rescue


def retract_after(
    error: ProbelabError, hardware: Settings | None, worker: Worker, log: Log
) -> None:
    """Have a new process retract, if this error is the old one's death and probes may be in."""

    def done(were: Whereabouts | None) -> None:
        log.fail(ProbelabError(f"The probes were {were}, and are out now. {error}"))

    def failed(cause: ProbelabError) -> None:
        log.fail(ProbelabError(str(stuck_in_plume(cause))))

    if isinstance(error, WorkerDiedError) and hardware and hardware.motion.insertion:
        worker.submit(partial(rescue, hardware), done, failed)
