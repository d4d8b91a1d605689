"""Draw the tutorial's pictures from its own commands: `python -m docs.tools.pictures`."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc

import probelab
from probelab.reports import BLACK, BLUE, GREY, VERMILION, new_figure, style

_DOCS = Path(__file__).parents[1]


def tutorial_commands() -> list[list[str]]:
    """Return the arguments of each command in the tutorial."""
    text = (_DOCS / "tutorial.md").read_text("utf-8")
    return [shlex.split(line) for line in re.findall(r"(?m)^    probelab (.*)", text)]


def write_tutorial_settings(folder: Path) -> None:
    """Save the file that the tutorial has its reader type."""
    text = (_DOCS / "tutorial.md").read_text("utf-8")
    (folder / "rough.toml").write_text(text.split("```toml\n")[1].split("```")[0], "utf-8")


def _save(figure: Figure, name: str) -> None:
    (_DOCS / "pictures" / f"{name}.png").write_bytes(style.render(figure, "png", dpi=120))


def _probes() -> None:
    layout = probelab.Settings().layout
    spacing, angle = np.meshgrid(layout.spacings_mm, np.radians(layout.angles_deg))
    y, z = spacing * np.cos(angle), spacing * np.sin(angle)
    with new_figure(4, 3.4) as figure:
        axes = figure.add_subplot(
            xlabel="y, axial (mm)", ylabel="z, azimuthal (mm)", aspect=1, xlim=(-2.2, 6)
        )
        axes.plot(y.ravel(), z.ravel(), "o", color=GREY, markerfacecolor="none")
        axes.plot([0, y[2, -1]], [0, z[2, -1]], "o-", color=BLUE, markersize=7)
        axes.plot([0, 2], [0, 0], ":", color=BLACK)
        axes.add_patch(Arc((0, 0), 2.4, 2.4, theta2=45))
        axes.text(-0.3, 0, "probe 1,\nfixed", ha="right", va="center")
        axes.text(y[2, -1] + 0.3, z[2, -1] + 0.1, "probe 2")
        axes.text(1.3, 0.4, "angle")
        axes.text(0.45, 0.85, "spacing", rotation=45)
        axes.margins(y=0.12)
    _save(figure, "probes")


def _wrapping() -> None:
    k, true = np.linspace(0, 12, 2000), 7.3
    spacings = np.array([3, 3.7, 4.9, 2.2, 4.3, 3.3, 2.6, 4.6, 1.7])
    names = {1: "one spacing", 3: "three spacings", 9: "nine spacings"}
    with new_figure(7, 3.2) as figure:
        for axes, (count, name) in zip(figure.subplots(3, sharex=True), names.items(), strict=True):
            axes.plot(k, np.cos(np.outer(k - true, spacings[:count])).mean(axis=1))
            axes.axvline(true, color=VERMILION, linestyle="--", label="the true k")
            axes.set(title=name, ylabel="match", ylim=(-1.1, 1.2), xlim=(0, 12))
        axes.set_xlabel("k (krad/m)")
        figure.legend(*axes.get_legend_handles_labels(), loc="upper right")
    _save(figure, "wrapping")


def _dispersions(name: str, results: dict[str, probelab.Result]) -> None:
    with new_figure(7, 3.4) as figure:
        panels = figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (title, result) in zip(panels, results.items(), strict=True):
            result.plot(axes)
            axes.set(title=title, xlim=(-2, 24), ylim=(0, 9))
            axes.label_outer()
    _save(figure, name)


def main() -> None:
    """Run the tutorial's scans in a folder that is then deleted, and draw."""
    _probes()
    _wrapping()
    results = []
    with TemporaryDirectory() as folder:
        write_tutorial_settings(Path(folder))
        for words in tutorial_commands():
            if words[0] in ("scan", "extend"):
                subprocess.run([sys.executable, "-m", "probelab", *words], cwd=folder, check=True)
                run = next(word for word in words if word.startswith("runs/"))
                results.append(probelab.load_result(Path(folder, run)))
    first, rough, extended = results
    _dispersions("dispersion", {"Dry run": first})
    _dispersions("turbulent", {"Dry run, default layout": rough, "Dry run, extended": extended})


if __name__ == "__main__":
    main()
