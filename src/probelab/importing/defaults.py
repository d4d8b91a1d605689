"""The settings of an imported run."""

from collections.abc import Sequence

from probelab.common import Position
from probelab.settings import MAX_SAMPLES, MAX_SEGMENT_SAMPLES, AnalysisSettings, Settings

_FEWEST_BINS = 20
_FEWEST_SEGMENTS = 10
_PAPER = Settings()


def imported_settings(
    positions: Sequence[Position], sample_rate_hz: float, lengths: Sequence[int]
) -> Settings:
    """Return settings that tell the truth about captures of these lengths at each position."""
    samples = min(sum(lengths), MAX_SAMPLES, 3600 * sample_rate_hz)
    return _PAPER.changed(
        digitizer={"driver": "none"},
        stage={"driver": "none"},
        layout={"points": [(p.spacing_mm, p.angle_deg) for p in positions], "order": "listed"},
        acquisition={"sample_rate_hz": sample_rate_hz, "duration_s": samples / sample_rate_hz},
        analysis=_suited(min(p.spacing_mm for p in positions), sample_rate_hz, max(lengths)),
    )


def departures(analysis: AnalysisSettings) -> dict[str, object]:
    """Return the settings that are not the paper's."""
    paper = _PAPER.analysis.model_dump()
    return {key: value for key, value in analysis.model_dump().items() if value != paper[key]}


def _suited(spacing_mm: float, sample_rate_hz: float, length: int) -> dict[str, float]:
    """Change the paper's analysis only where it cannot work on such a recording."""
    paper, faster = _PAPER.analysis, sample_rate_hz / _PAPER.acquisition.sample_rate_hz
    segment = max(16, min(paper.segment_samples, length))
    changes: dict[str, float] = {"segment_samples": segment}
    if paper.f_max_hz * segment / sample_rate_hz < _FEWEST_BINS and faster > 1:
        as_fine = round(paper.segment_samples * faster)
        if as_fine * _FEWEST_SEGMENTS <= length and as_fine <= MAX_SEGMENT_SAMPLES:
            changes["segment_samples"] = as_fine
        else:
            changes["f_max_hz"] = paper.f_max_hz * faster
    # The grid must sample a fringe of the likelihood, whose width is 2π over the spacing.
    wider = spacing_mm / min(_PAPER.layout.spacings_mm)
    if wider > 10:
        changes["k_max_rad_m"] = float(f"{paper.k_max_rad_m / wider:.2g}")
    return changes
