"""Opening and going on with a campaign."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from probelab.reports import named_values
from probelab_gui.dialogs.files import CAMPAIGN_FILES, open_path
from probelab_gui.model.queue import Queue
from probelab_gui.model.session import Session
from probelab_gui.widgets.prompts import Question, choose_file

_LONGEST_NAME = 24


def next_words(queue: Queue) -> str:
    """Return what the button says that starts the next run."""
    if not queue.next:
        return "No run is left" if queue.items else "Start the campaign"
    verb = "Measure" if queue.next.standing.state in ("waiting", "faulty") else "Go on with"
    return f"{verb} {queue.next.name[:_LONGEST_NAME].replace('&', '&&')}"


def go_on(parent: QWidget, session: Session) -> None:
    """Measure the next run: at once in a dry run, and on hardware after asking."""
    queue = session.queue
    if not (session.can_go_on and (item := queue.next)):
        return
    if session.setup.dry_run:
        queue.go_on()
        return
    notes = queue.campaign().settings_of(item.entry()).run
    lines = (
        notes.operating_point and f"Set the thruster to {named_values(notes.operating_point)}.",
        notes.notes[:500],
        "Every run is checked, and then the stage moves the probe.",
        not queue.waits and "The further runs follow without a question.",
    )
    homing = QCheckBox("Home the stage first if it needs it. Its way is clear.")
    answers = {"Start on hardware": lambda: queue.go_on(home=homing.isChecked())}
    detail = "\n".join(line for line in lines if isinstance(line, str) and line)
    question = Question(parent, f"Measure {item.name} on hardware?", detail, answers, homing)
    # The answer holds only for the run that was asked about.
    for signal in session.setup.changed, queue.edited, session.scan.changed:
        signal.connect(question.reject)


def open_campaign(parent: QWidget, session: Session) -> None:
    """Ask for a campaign file, and open it."""
    choose_file(
        parent, session, "Open a campaign", CAMPAIGN_FILES, partial(open_path, parent, session)
    )
