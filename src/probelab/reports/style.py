"""The look of every printed figure, and saving it.

    with new_figure() as figure:
        figure.subplots().plot(x, y)
    save_figure(figure, "curve.pdf")

pyplot is never imported, and matplotlib's settings are as they were once a call returns.
"""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from probelab.common import FileFormatError
from probelab.reports.view import COLUMN_IN as COLUMN_IN, PAGE_IN as PAGE_IN

# Okabe and Ito's palette, whose colours stay apart under each common colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#808080"
BLACK = "#000000"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)

# Without dates in it, the same figure makes the same file.
_METADATA: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}
FORMATS = tuple(_METADATA)

_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": True,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "font.size": 8.5,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "image.cmap": "cividis",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # Journals refuse the default Type 3 fonts.
    "savefig.dpi": 300,
    "svg.hashsalt": "probelab",
    "xtick.direction": "in",
    "xtick.major.width": 0.6,
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.major.width": 0.6,
    "ytick.right": True,
}
_STYLE_LOCK = threading.RLock()  # matplotlib has one set of settings for all threads.


@contextmanager
def new_figure(width_in: float = PAGE_IN, height_in: float = 4.0) -> Iterator[Figure]:
    """Yield an empty figure. Draw on it inside the block, where the style holds."""
    with _styled():
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def render(figure: Figure, file_format: str, dpi: int = 300) -> bytes:
    """Return a figure as the contents of a pdf, svg or png file."""
    file, label = io.BytesIO(), figure.get_label()
    metadata: dict[str, Any] = _METADATA[file_format] | ({"Title": label} if label else {})
    with _styled():
        figure.savefig(file, format=file_format, dpi=dpi, metadata=metadata)
    return file.getvalue()


def save_figure(figure: Figure, path: str | Path) -> None:
    """Save a figure in the format that the path's ending names."""
    path = Path(path)
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise FileFormatError(
            f"Cannot save a figure as {path}. End its name in .pdf, .svg or .png."
        )
    contents = render(figure, file_format)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)
    except OSError as error:
        raise FileFormatError(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def _styled() -> Iterator[None]:
    with _STYLE_LOCK, matplotlib.style.context(_STYLE, after_reset=True):
        yield
