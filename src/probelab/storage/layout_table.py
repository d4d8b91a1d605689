"""A layout as a `spacing_mm,angle_deg` table."""

from collections.abc import Iterable
from pathlib import Path

from probelab.common import FileFormatError, Position
from probelab.settings import MAX_CONFIGURATIONS
from probelab.storage.typed_table import read_rows, write_rows

_COLUMNS = "spacing_mm", "angle_deg"


def read_layout(path: str | Path) -> list[Position]:
    """Return the positions that a table lists, in its order."""
    rows = read_rows(Path(path), _COLUMNS)
    if len(rows) > MAX_CONFIGURATIONS:
        raise FileFormatError(
            f"{path} lists {len(rows):,} configurations, and the limit is {MAX_CONFIGURATIONS}. "
            "Split it into several scans."
        )
    return [row.position() for row in rows]


def write_layout(path: str | Path, positions: Iterable[Position]) -> None:
    """Write a table that `read_layout` reads back exactly."""
    write_rows(Path(path), _COLUMNS, [(p.spacing_mm, p.angle_deg) for p in positions])
