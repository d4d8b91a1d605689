"""What a run's extensions have asked for, kept so that an interrupted one can be resumed."""

from collections.abc import Iterable
from pathlib import Path

from pydantic import TypeAdapter

from probelab.common import Configuration
from probelab.storage import durable

EXTENSION = "extension.json"

Dwells = tuple[tuple[Configuration, float], ...]
"""Configurations, each with a time in seconds."""

_FILE: TypeAdapter[Dwells] = TypeAdapter(Dwells)


def read_extension(folder: Path) -> Dwells:
    """Return the whole dwell that each configuration is to have. No sample depends on this file."""
    try:
        return _FILE.validate_json((folder / EXTENSION).read_bytes())
    except (OSError, ValueError):
        return ()


def write_extension(folder: Path, totals: Iterable[tuple[Configuration, float]]) -> None:
    """Replace the file in one step."""
    with durable.replacing(folder / EXTENSION) as scratch:
        scratch.write_bytes(_FILE.dump_json(tuple(totals), indent=1))
