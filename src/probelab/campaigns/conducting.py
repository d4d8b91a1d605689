"""Checking a whole campaign, and then measuring its runs one after another."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from probelab.campaigns.campaign_file import Campaign, load_campaign
from probelab.campaigns.steps import Step, default_folder, survey
from probelab.common import (
    InstrumentError,
    OnProgress,
    ProbelabError,
    RunError,
    SettingsError,
    counted,
    quietly,
)
from probelab.instruments import rescue_probes
from probelab.scan import Listener, Notice, Outcome, SetupCheck, State, check_setup
from probelab.storage import INDEX, require_space

_MOST_FAULTS = 10


@dataclass(frozen=True)
class Checked:
    """A campaign of which every run can be measured."""

    steps: tuple[Step, ...]
    time_s: float
    """Of the runs that have not begun, like `disk_bytes`."""
    disk_bytes: int
    warnings: tuple[str, ...]


def check_campaign(
    campaign: Campaign, out: Path, *, dry_run: bool = False, on_progress: OnProgress = quietly
) -> Checked:
    """Check every run's settings, folder, paths and instruments, and the disk. Nothing moves."""
    found = survey(campaign, out, dry_run=dry_run)
    steps = [step for step in found if isinstance(step, Step)]
    names = [entry.name for entry in campaign.entries]
    _refuse([(n, f) for n, f in zip(names, found, strict=True) if isinstance(f, ProbelabError)])
    if len({step.dry_run for step in steps}) > 1:
        raise SettingsError("Some runs are on the simulator and others on hardware. Part them.")

    # Runs that differ only in their notes ask the same of the instruments.
    alike: dict[str, list[Step]] = {}
    for step in steps:
        if not step.earlier:
            alike.setdefault(step.settings.model_dump_json(exclude={"run"}), []).append(step)
    checks: list[SetupCheck] = []
    faults = []
    for done, (step, *others) in enumerate(alike.values()):
        on_progress(f"Checking {step.name}", done / len(alike))
        try:
            checks += [check_setup(step.settings, out, dry_run=step.dry_run)] * (1 + len(others))
        except ProbelabError as error:
            faults.append((step.name, error))
            if len(faults) == _MOST_FAULTS or isinstance(error, InstrumentError):
                break  # An instrument that does not answer would keep every run waiting.
    _refuse(faults)
    disk_bytes = sum(check.estimate.disk_bytes for check in checks)
    if checks:
        _require_space(out, disk_bytes)
    warnings = [step.remark for step in steps if step.remark]
    warnings += [warning for check in checks for warning in check.warnings]
    time_s = sum(check.estimate.scan_time_s for check in checks)
    return Checked(tuple(steps), time_s, disk_bytes, tuple(dict.fromkeys(warnings)))


def retract_after_crash(
    campaign: Campaign, out: Path, warn: Callable[[str], None], *, dry_run: bool = False
) -> None:
    """Take out probes that an earlier attempt left in the plume. This waits for no check."""
    if dry_run or not any(out.glob(f"*/{INDEX}")):
        return
    steps = [step for step in survey(campaign, out, dry_run=False) if isinstance(step, Step)]
    inserting = [s for s in steps if s.settings.motion.insertion and not (s.dry_run or s.finished)]
    if not inserting:
        return
    settings = min(inserting, key=lambda step: step.earlier is None).settings
    try:
        if (were := rescue_probes(settings)) and not were.out:
            warn(f"The probes were {were}, and are out now.")
    except ProbelabError as error:
        warn(str(error))


def take_turns(steps: Sequence[Step], ready: Callable[[Step], bool] | None) -> Iterator[Step]:
    """Yield each unfinished step when it may begin. The caller scans it, and leaves if that fails.

    `ready` waits for the operator, and returns False to skip the run. It is spared only before the
    first run of a new campaign. A scan ends with the probes retracted, so they are safe meanwhile.
    """
    begun, idle_since = any(step.earlier for step in steps), time.monotonic()
    for step in steps:
        if step.finished or (begun and ready and not ready(step)):
            continue
        if begun:
            time.sleep(max(step.cool_down_s - (time.monotonic() - idle_since), 0))
        yield step
        begun, idle_since = True, time.monotonic()


def run_campaign(
    file: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    dry_run: bool = False,
    home: bool = False,
    ready: Callable[[Step], bool] | None = None,
    listener: Listener | None = None,
) -> list[Outcome]:
    r"""Check a campaign, measure what it lacks, and return the outcome of each scan.

    A failure is raised once the hardware is safe, and an abort ends the list.

    Parameters
    ----------
    file
        The campaign file.
    out
        The folder of its runs.
    dry_run
        Use emulated instruments, and open no real address.
    home
        Confirms that an unhomed stage may be homed.
    ready
        Called with the next step between runs, where it may set the thruster. It returns whether to
        measure that run.
    listener
        Called from the scan's threads with each event, such as a `Run` after each saved visit and a
        `Result` after each live analysis.

    Examples
    --------
    >>> import pathlib
    >>> _ = pathlib.Path("day.toml").write_text('settings = "lab.toml"\n[[runs]]\nname = "300V"')
    >>> [outcome.folder.name for outcome in probelab.run_campaign("day.toml", "runs/monday")]
    ['300V']
    """

    def warn(text: str) -> None:
        if listener:
            listener(Notice(text, warning=True))

    folder = default_folder(Path(file), dry_run=dry_run) if out is None else Path(out)
    campaign, outcomes = load_campaign(file), []
    retract_after_crash(campaign, folder, warn, dry_run=dry_run)
    checked = check_campaign(campaign, folder, dry_run=dry_run)
    for step in checked.steps:
        if step.remark:
            warn(step.remark)
    for step in take_turns(checked.steps, ready):
        outcomes.append(outcome := step.scan(listener, home=home).wait())
        if outcome.error:
            raise outcome.error
        if outcome.state is not State.FINISHED:
            break
    return outcomes


def _refuse(faults: Sequence[tuple[str, ProbelabError]]) -> None:
    if faults:
        lines = [f"Run {name!r}: {fault}" for name, fault in faults[:_MOST_FAULTS]]
        if more := len(faults) - len(lines):
            lines.append(f"And {counted(more, 'run')} more.")
        raise SettingsError("\n".join([*lines, "The campaign has not gone on: nothing has moved."]))


def _require_space(out: Path, disk_bytes: int) -> None:
    if out.exists() and not out.is_dir():
        raise RunError(f"{out} is a file, so the runs cannot go into it. Choose a folder.")
    try:
        require_space(out, disk_bytes)
    except RunError as error:
        raise RunError(str(error).replace("The run needs", "The campaign needs")) from None
