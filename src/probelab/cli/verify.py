"""`probelab verify`"""

from probelab.cli.options import RunFolder
from probelab.cli.terminal import out, progress_bar
from probelab.common import RunError


def command(folder: RunFolder) -> None:
    """Check every sample against its checksum, and rebuild a lost index."""
    from probelab.storage import verify_run

    with progress_bar() as on_progress:
        verification = verify_run(folder, on_progress=on_progress)
    run = verification.run
    if verification.rebuilt_index:
        out.print("The index, run.h5, is rebuilt from the configuration files.")
    if not verification.ok:
        faults = "".join(f"\n  {damage.message}" for damage in verification.damage)
        raise RunError(
            f"{run.folder} is damaged:{faults}\nRestore these files from a backup, analyse with "
            "--exclude, or measure them again with `probelab resume`."
        )
    captures = sum(len(visit.captures) for visit in run.visits)
    out.print(f"OK: all {captures:,} captures in {len(run.visits)} files match their checksums.")
    if lacking := [str(configuration.number) for configuration, _ in run.unfinished]:
        out.print(
            f"The run is {run.state}. Configurations that lack samples: {', '.join(lacking)}."
        )
