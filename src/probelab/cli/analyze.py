"""`probelab analyze`"""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from probelab.cli.options import Scheduler
from probelab.cli.terminal import err, out, progress_bar
from probelab.common import ProbelabError, SettingsError
from probelab.settings import Estimator

if TYPE_CHECKING:
    from probelab.processing import Result


def _option(help_text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, show_default=False)


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN", help="One run folder or many.")],
    estimator: Annotated[
        Estimator | None, _option("branches finds every wave in a bin; paper is as published.")
    ] = None,
    segment_samples: Annotated[int | None, _option("Longer gives finer bins.", "N")] = None,
    f_max_hz: Annotated[float | None, _option("Highest frequency.", "F")] = None,
    k_max_rad_m: Annotated[float | None, _option("Search ± this wavenumber.", "K")] = None,
    top: Annotated[int | None, _option("Most rows for a bin.", "N")] = None,
    self_calibrate: Annotated[
        bool, _option("Fit probe offset and cable skew.", None, "--self-calibrate")
    ] = False,
    exclude: Annotated[
        list[int] | None, _option("Leave this configuration out. May be repeated.", "N")
    ] = None,
    exclude_suspects: Annotated[
        bool, _option("Leave out configurations that disagree.", None, "--exclude-suspects")
    ] = False,
    overrides: Annotated[
        list[str] | None, _option("Change any analysis setting.", "analysis.KEY=VALUE", "--set")
    ] = None,
    probes: Annotated[
        Path | None, _option("Take [analysis.calibration] from this settings file.", "CONFIG")
    ] = None,
    history: Annotated[bool, _option("Save each visit's verdict.", None, "--history")] = False,
    diagnostics: Annotated[
        bool, _option("Save the paper's diagnostics.", None, "--diagnostics")
    ] = False,
    plane_hz: Annotated[float | None, _option("Save this bin's likelihood planes.", "F")] = None,
    csv: Annotated[Path | None, _option("Export the points.", "FILE")] = None,
    netcdf: Annotated[Path | None, _option("Export everything, for xarray.", "FILE")] = None,
    mat: Annotated[Path | None, _option("Export everything, for MATLAB.", "FILE")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the waves in saved runs. Settings that are not given are the run's own.

    Each result is added to RUN/results. With many runs, each export has its run's name added,
    and one bad run does not stop the rest.
    """
    from probelab.settings import Settings, load_settings, parse_overrides
    from probelab.storage import export_path

    tables = parse_overrides(overrides or ())
    if others := sorted(set(tables) - {"analysis"}):
        raise SettingsError(f"Only analysis settings can change in a saved run, not {others[0]}.")
    if probes:
        declared = load_settings(probes, overrides or ()).analysis.calibration
        tables["analysis"] = tables.get("analysis", {}) | {"calibration": declared.model_dump()}
    flags = {
        "estimator": estimator,
        "segment_samples": segment_samples,
        "f_max_hz": f_max_hz,
        "k_max_rad_m": k_max_rad_m,
        "top": top,
        "self_calibrate": self_calibrate or None,
        "exclude": exclude or None,
        "exclude_suspects": exclude_suspects or None,
    }
    changes = tables.get("analysis", {}) | {k: v for k, v in flags.items() if v is not None}
    Settings().changed(analysis=changes)  # Refuse a bad value once, before any run is read.
    options = changes | {"history": history, "diagnostics": diagnostics, "plane_hz": plane_hz}
    forms = {"csv": csv, "netcdf": netcdf, "mat": mat}
    exports = {form: export_path(path) for form, path in forms.items() if path}
    if len(runs) == 1 and scheduler is None:
        _analyze_one(runs[0], options, exports)
    else:
        _analyze_many(list(dict.fromkeys(runs)), options, exports, scheduler)


def _analyze_one(run: Path, options: dict[str, Any], exports: dict[str, Path]) -> None:
    from probelab.processing import analyze

    with progress_bar() as on_progress:
        result = analyze(run, on_progress=on_progress, **options)
    _deliver(result, exports)


def _analyze_many(
    runs: list[Path], options: dict[str, Any], exports: dict[str, Path], scheduler: str | None
) -> None:
    from probelab.processing import analyze_many

    tags, failed = _export_tags(runs), []
    with progress_bar() as on_progress:
        outcomes = analyze_many(runs, scheduler=scheduler, on_progress=on_progress, **options)
        for run, outcome in outcomes:
            try:
                if isinstance(outcome, ProbelabError):
                    raise outcome
                out.print(f"\n{run}", style="bold")
                _deliver(outcome, {f: p.with_stem(p.stem + tags[run]) for f, p in exports.items()})
            except ProbelabError as error:
                failed.append(str(run))
                err.print(f"Error in {run}: {error}", style="red")
    if failed:
        raise ProbelabError(f"{len(failed)} of {len(runs)} runs failed: {', '.join(failed)}.")


def _export_tags(runs: list[Path]) -> dict[Path, str]:
    """Return what each run adds to an export's name: its own, and its place if that is shared."""
    names = [run.resolve().name for run in runs]
    counts = Counter(names)
    return {
        run: "" if len(runs) == 1 else f"-{name}" + (f"-{place}" if counts[name] > 1 else "")
        for place, (run, name) in enumerate(zip(runs, names, strict=True), 1)
    }


def _deliver(result: "Result", exports: dict[str, Path]) -> None:
    from probelab.cli.summary import show_result

    writers = {"csv": result.to_csv, "netcdf": result.to_netcdf, "mat": result.to_mat}
    for form, path in exports.items():
        writers[form](path)
    show_result(result)
    for path in exports.values():
        out.print(f"Wrote {path}")
