"""Opening and saving settings and runs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from probelab.campaigns import is_campaign_file
from probelab_gui.model.session import Session, is_run
from probelab_gui.tasks.exports import write_result
from probelab_gui.widgets.prompts import (
    Question,
    choose_file,
    choose_folder,
    choose_target,
    save_as,
)

CAMPAIGN_FILES = "Campaign (*.toml)"
_SETTINGS_FILES = "Settings (*.toml)"


def open_run(parent: QWidget, session: Session) -> None:
    """Ask for a run folder, and open it."""
    choose_folder(parent, session, "Open a run, or a folder of runs", session.open)


def open_settings(parent: QWidget, session: Session) -> None:
    """Ask for a settings file, and open it."""
    choose_file(
        parent,
        session,
        "Open settings",
        _SETTINGS_FILES,
        lambda path: open_path(parent, session, path),
    )


def open_path(parent: QWidget, session: Session, path: Path) -> None:
    """Open a run or a settings file, asking first if that would lose changes."""
    if is_run(path) or session.scan.active:
        session.open(path)
    else:
        then = partial(keep_changes, parent, session, lambda: session.open(path))
        keep_queue(parent, session, then) if is_campaign_file(path) else then()


def keep_queue(parent: QWidget, session: Session, then: Callable[[], object]) -> None:
    """Offer to save a campaign that no file holds, and then go on."""
    if not session.queue.unsaved:
        then()
        return
    answers = {"Discard": then, "Save…": lambda: save_queue(parent, session, then)}
    Question(parent, "Save the campaign?", "Its queue has changes that no file holds.", answers)


def save_queue(
    parent: QWidget, session: Session, then: Callable[[], object] = lambda: None
) -> None:
    """Ask where to save the queue as a campaign file."""
    choose_target(
        parent,
        session,
        "campaign.toml",
        [CAMPAIGN_FILES],
        lambda path: session.queue.save(path, then),
    )


def keep_changes(parent: QWidget, session: Session, then: Callable[[], object]) -> None:
    """Offer to save changed settings, and then go on."""
    if not session.setup.modified:
        then()
        return
    answers = {"Discard": then, "Save": lambda: save_settings(parent, session, then)}
    Question(parent, "Save the changed settings?", "Every run keeps a copy of its own.", answers)


def save_settings(
    parent: QWidget,
    session: Session,
    then: Callable[[], object] = lambda: None,
    *,
    ask: bool = False,
) -> None:
    """Save the settings over their file, or ask for one."""
    setup = session.setup
    if setup.path and not ask:
        setup.save(setup.path, then)
    else:
        name = str(setup.path or "probelab.toml")
        choose_target(parent, session, name, [_SETTINGS_FILES], lambda path: setup.save(path, then))


def export_result(parent: QWidget, session: Session) -> None:
    """Ask where to save the result on screen, and in which format."""
    if shown := session.results.shown:
        kinds = ["Table (*.csv)", "netCDF (*.nc)", "MATLAB (*.mat)"]
        write = partial(write_result, shown.result)
        # Offered the run's own name, the chooser would enter its folder and save nothing.
        save_as(parent, session, f"{shown.result.name}-result", kinds, write)
