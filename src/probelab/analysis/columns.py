"""Arrays that carry their unit and meaning, and from that alone reach every export."""

from dataclasses import field
from typing import Any


def column(unit: str, meaning: str, dims: tuple[str, ...] = ()) -> Any:
    """Declare an exported array. `dims` is needed only where its table has no single dimension."""
    return field(metadata={"units": unit, "long_name": meaning, "dims": dims})
