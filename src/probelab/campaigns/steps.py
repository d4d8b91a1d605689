"""How far each run of a campaign has got. The folders are the only record, so none can be stale."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from probelab.campaigns.campaign_file import QUEUE, Campaign, Entry, leaves_of
from probelab.common import ProbelabError, RunError
from probelab.instruments import KINDS, Plugin, installed_plugins
from probelab.scan import MAY_CHANGE, Listener, Scan
from probelab.settings import Settings
from probelab.storage import Run, RunState

_WAY_OUT = "Rename the run, or choose another folder for the campaign."


@dataclass(frozen=True)
class Step:
    """A run of a campaign, with what its folder holds."""

    name: str
    folder: Path
    settings: Settings
    dry_run: bool
    earlier: Run | None = None
    remark: str | None = None

    @property
    def finished(self) -> bool:
        """Whether nothing is left to measure."""
        run = self.earlier
        return bool(run and run.state is RunState.FINISHED and not (run.unfinished or run.damage))

    @property
    def state(self) -> str:
        """`waiting`, `damaged`, or the state of its run."""
        if not self.earlier:
            return "waiting"
        return "damaged" if self.earlier.damage else self.earlier.state.value

    @property
    def cool_down_s(self) -> float:
        """The rest that the probes need after the run before, of which its scan knows nothing."""
        insertion = self.settings.motion.insertion
        return insertion.cool_down_s if insertion else 0.0

    def scan(
        self, listener: Listener | None, *, home: bool = False, other_instruments: bool = False
    ) -> Scan:
        """Return the scan that measures what this run lacks."""
        if self.earlier:
            return Scan.resuming(
                self.earlier,
                self.settings,
                home=home,
                other_instruments=other_instruments,
                listener=listener,
            )
        for leftover in _leftovers(self.folder):
            with suppress(OSError):
                leftover.rmdir() if leftover.is_dir() else leftover.unlink()
        return Scan(self.settings, self.folder, dry_run=self.dry_run, home=home, listener=listener)


def default_folder(file: Path, *, dry_run: bool, runs: Path = Path("runs")) -> Path:
    """Return the folder of a campaign file. A rehearsal never takes that of the measurement."""
    if file.name == QUEUE:
        return file.parent
    return runs / (file.stem + "-dry-run" * dry_run)


def survey(campaign: Campaign, out: Path, *, dry_run: bool) -> list[Step | ProbelabError]:
    """Return each run's step, or why it cannot be taken. No instrument is asked."""
    simulators = {
        (kind, plugin.name)
        for kind in KINDS
        for plugin in installed_plugins(kind)
        if isinstance(plugin, Plugin) and plugin.simulated
    }
    found: list[Step | ProbelabError] = []
    for entry in campaign.entries:
        try:
            settings = campaign.settings_of(entry)
            simulated = all((kind, getattr(settings, kind).driver) in simulators for kind in KINDS)
            found.append(_step(entry, settings, out / entry.name, dry_run or simulated))
        except ProbelabError as error:
            found.append(error)
    return found


def _step(entry: Entry, settings: Settings, folder: Path, dry_run: bool) -> Step:
    if not folder.exists() or (folder.is_dir() and _leftovers(folder) == sorted(folder.rglob("*"))):
        return Step(entry.name, folder, settings, dry_run)
    try:
        run = Run.open(folder)
    except RunError as error:
        raise RunError(f"{error} It is never overwritten. {_WAY_OUT}") from None
    if run.state is RunState.RUNNING:
        raise RunError(f"Another process is writing {folder}. Wait for it, or end it first.")
    if run.description.origin != "scan" or run.description.dry_run != dry_run:
        holds = "a dry run" if run.description.dry_run else "measured data"
        kind = "a dry run" if dry_run else "a scan on hardware"
        raise RunError(f"{folder} holds {holds}, and this is {kind}. {_WAY_OUT}")
    step = Step(entry.name, folder, settings, dry_run, run)
    differing = _differences(run.description.settings, settings)
    if not differing:
        if not step.finished:
            step.scan(None, other_instruments=True)  # Unstarted, it refuses what cannot be resumed.
        return step
    # The shared settings may be improved during a day, but a run must be what its entry says.
    own = [keys for keys, _ in leaves_of(entry.changes)] + [("run", "operating_point")]
    blocking = [keys for keys in differing if any(keys[: len(each)] == each for each in own)]
    key = ".".join((blocking or differing)[0])
    if blocking or not step.finished:
        raise RunError(
            f"{folder} was begun with another {key}. Change that back, or rename the run."
        )
    remark = f"{entry.name} is finished, and was measured with another {key} than is set now."
    return Step(entry.name, folder, settings, dry_run, run, remark)


def _differences(first: Settings, second: Settings) -> list[tuple[str, ...]]:
    one, other = (dict(leaves_of(s.model_dump(exclude=MAY_CHANGE))) for s in (first, second))
    return [keys for keys in one | other if (one.get(keys) or None) != (other.get(keys) or None)]


def _leftovers(folder: Path) -> list[Path]:
    """Return what a crash may leave of a run that has no index yet, and so no sample."""
    patterns = "configurations", ".lock", ".*.tmp"
    return sorted(path for pattern in patterns for path in folder.glob(pattern))
