"""The words and tables of a report."""

import math

import numpy as np
import tomlkit

from probelab.analysis import Convergence, FittedCalibration, Status
from probelab.common import __version__, frequency_unit
from probelab.processing import Result, read_notes
from probelab.reports.page import Page
from probelab.reports.units import named_values
from probelab.settings import Settings
from probelab.storage import Run, Visit, now


def add_summary(page: Page, result: Result) -> None:
    """Say first what a reader must know: whether the data are real, and what can be trusted."""
    if result.description.dry_run:
        page.notice("DRY RUN. These data are simulated, and nothing here is a measurement.")
    statistics, points = result.inversion.statistics, result.points
    with_signal = [band for band in result.verdict.bands if band.state != Convergence.NO_SIGNAL]
    converged = sum(band.state == Convergence.CONVERGED for band in with_signal)
    verdict = "No signal was found."
    if with_signal:
        verdict = f"{result.verdict.state.capitalize()}."
        verdict += f" Bands that hold a signal: {len(with_signal)}; converged: {converged}."
    resolved_bins = len(np.unique(points.bin[points.status == Status.RESOLVED]))
    size, unit = frequency_unit(statistics.bin_width_hz)
    notes = result.description.settings.run
    facts = {
        "Verdict": verdict,
        "Resolved": f"{resolved_bins:,} of {len(statistics.frequency_hz):,} bins, each "
        f"{statistics.bin_width_hz / size:.4g} {unit} wide",
        "Configurations used": f"{len(set(statistics.configurations))} of "
        f"{max(len(result.description.plan), statistics.configurations.max())}",
        "Estimator": result.inversion.settings.estimator,
        "Operator": notes.operator,
        "Thruster": named_values(notes.operating_point),
        "Notes": "\n".join(filter(None, [notes.notes, *map(str, read_notes(result.folder))])),
    }
    page.facts({name: text for name, text in facts.items() if text})
    if result.warnings:
        page.heading("Warnings", level=3)
        page.bullets(result.warnings)


def add_verdict(page: Page, result: Result) -> None:
    """Add the state of each band, and any calibration that was fitted."""
    page.paragraph(
        f"Bins are counted by the status of their best guess. {result.verdict.about_bands}"
    )
    unit = frequency_unit(result.inversion.statistics.frequency_hz[-1])
    headings, *rows = result.verdict.table(*unit)
    page.table(headings, rows)
    if fit := result.inversion.fitted_calibration:
        page.heading("Self-calibration", level=3)
        page.facts(_calibration(fit))


def add_configurations(page: Page, result: Result, run: Run) -> None:
    """Add a row for each configuration that holds samples."""
    groups: dict[int, list[Visit]] = {}
    for visit in sorted(run.visits, key=lambda visit: visit.number):
        groups.setdefault(visit.number, []).append(visit)
    page.table(
        [
            *("No.", "Spacing (mm)", "Angle (°)", "Captures", "Duration (ms)", "Segments"),
            *("RMS 1 (mV)", "RMS 2 (mV)", "Clipped samples", "Remark"),
        ],
        (_configuration(visits, result) for visits in groups.values()),
    )
    page.paragraph("Positions are those reached. RMS is of the analysed bins only.")


def add_settings(page: Page, result: Result) -> None:
    """Add the settings as TOML, with the analysis that this page shows."""
    description = result.description
    sections = {"analysis"} if description.origin == "import" else set(Settings.model_fields)
    sections -= {"run"} if description.dry_run else {"run", "simulation"}
    settings = description.settings.model_copy(update={"analysis": result.inversion.settings})
    values = settings.model_dump(mode="json", include=sections, exclude_none=True)
    page.preformatted(tomlkit.dumps({"analysis": values.pop("analysis")}))
    if values:
        page.preformatted(tomlkit.dumps(values), folded_under="The settings of the scan")


def add_provenance(page: Page, run: Run, settings_from: str) -> None:
    """Add where the samples came from, down to the checksums of imported files."""
    description, headers = run.description, [visit.header for visit in run.visits]
    origin = "imported recordings" if description.origin == "import" else "scan"
    facts = {
        "Run": f"{run.folder.resolve().name} ({description.run_id})",
        "Origin": "dry run of a scan" if description.dry_run else origin,
        "State": run.state,
        "Created": f"{description.created}, by probelab {description.software_version}",
        "Digitizer": "\n".join(dict.fromkeys(header.digitizer for header in headers)),
        "Stage": "\n".join(dict.fromkeys(header.stage for header in headers)),
        "Sample rate": "\n".join(dict.fromkeys(f"{h.sample_rate_hz:,.0f} S/s" for h in headers)),
        "Analysed": f"{now()}, by probelab {__version__}",
        "Analysis settings": settings_from,
    }
    page.facts({name: text for name, text in facts.items() if text})
    sources = [
        (h.configuration.number, s["name"], s["format"], ", ".join(s["channels"]), s["sha256"])
        for h in headers
        for s in h.details.get("sources", ())
    ]
    if sources:
        page.heading("Source files", level=3)
        page.table(["No.", "File", "Format", "Channels", "SHA-256"], sources)


def _configuration(visits: list[Visit], result: Result) -> tuple[object, ...]:
    statistics, number = result.inversion.statistics, visits[0].number
    rows, reached = statistics.configurations == number, visits[0].header.reached
    segments, rms = "–", ["–", "–"]
    if rows.any():
        power = np.average(statistics.power[rows], axis=0, weights=statistics.segments[rows])
        rms = [f"{1e3 * v:#.4g}" for v in np.sqrt(power.sum(axis=1) * statistics.bin_width_hz)]
        segments = f"{statistics.segments[rows].sum():,}"
    remarks = ["disagrees with the rest"] * (number in result.inversion.suspects)
    remarks += ["left out"] * (not rows.any())
    return (
        *(number, f"{reached.spacing_mm:.3f}", f"{reached.angle_deg:.2f}"),
        f"{sum(len(visit.captures) for visit in visits):,}",
        f"{1e3 * sum(visit.duration_s for visit in visits):.4g}",
        *(segments, *rms),
        f"{sum(visit.clipped.sum() for visit in visits):,}",
        "; ".join(remarks),
    )


def _calibration(fit: FittedCalibration) -> dict[str, str]:
    def figure(value: float, sigma: float, scale: float, unit: str) -> str:
        known = f"{value * scale:.3g} ± {sigma * scale:.2g} {unit}"
        return "cannot be known" if math.isnan(value) else known

    return {
        "Probe offset along the waves": figure(fit.offset_mm, fit.offset_sigma_mm, 1e3, "µm"),
        "Probe offset across them": figure(
            fit.cross_offset_mm, fit.cross_offset_sigma_mm, 1e3, "µm"
        ),
        "Cable skew": figure(fit.skew_s, fit.skew_sigma_s, 1e9, "ns"),
        "One channel inverted": "yes" if fit.inverted else "no",
    }
