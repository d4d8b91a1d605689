"""What the Help menu shows."""

import platform

from PySide6 import __version__ as qt_version
from PySide6.QtWidgets import QWidget

from probelab.common import __version__, state_folder
from probelab_gui.widgets.basics import label, scrolled
from probelab_gui.widgets.prompts import Dialog

TOPICS = {
    "First steps": {
        "Rehearse": "Start runs a dry run on simulated instruments. Nothing moves.",
        "Measure": "Open your lab's settings under Set-up. Under Instruments, connect, check and "
        "home. Then press Start. A yellow, striped bar means hardware.",
        "Many operating points": "Scan ▸ Queue a campaign lists named runs, and waits for you "
        "between them. The queue can be edited while it runs.",
        "Look back": "File ▸ Browse runs searches, opens and compares saved runs.",
        "Publish": "••• beside a plot saves it as PDF, SVG or PNG, and its numbers as CSV. File "
        "has the full export and the report.",
        "The manual": "It is the folder docs/ of probelab's source. Begin with tutorial.md.",
    },
    "Words": {
        "y and z": "y is along the thruster's axis. z is azimuthal, along the E×B drift. Angles "
        "run from y towards z.",
        "Configuration": "One place of the moving probe: a spacing and an angle.",
        "Segment and bin": "Samples are cut into segments, whose spectra are averaged. Longer "
        "segments give finer frequency bins, and fewer to average.",
        "Resolved": "A wave vector that stands out from the noise and from its aliases. Only these "
        "are measurements. They are the filled points, and their bars are 68 % intervals.",
        "Ambiguous": "A best guess that an alias could replace. These are the hollow points.",
        "Spectrum": "S(k, f), the resolved waves' power against wavenumber, shown in grey.",
        "Likelihood": "How well each wavenumber explains a bin's phases.",
        "Nyquist limit": "π over the shortest spacing: all that one pair of probes can measure.",
        "Converged": "The waves of a band are resolved, and they explain the data.",
    },
    "Keys": {
        "Esc, or F12 in any window": "Stop the motors and abort. What is saved stays.",
        "F5 and F6": "Start a scan. Pause it, or go on.",
        "Ctrl+N": "Add a note, with its time, to the run on screen.",
        "Ctrl+B and Ctrl+O": "Browse the saved runs. Open one.",
        "Ctrl+E and Ctrl+R": "Export the result. Write its report.",
        "In a plot": "The wheel zooms and dragging pans. A click in the dispersion opens that bin.",
    },
}


class HelpDialog(Dialog):
    """One topic, as headings with a few lines each."""

    def __init__(self, parent: QWidget, topic: str) -> None:
        super().__init__(parent, topic)
        parts = []
        for heading, text in (TOPICS.get(topic) or _about()).items():
            parts += [label(heading, "heading"), label(text, wrap=True)]
        self.lay_out(scrolled(*parts), buttons=[], leave="Close")
        self.resize(520, 520 if topic in TOPICS else 260)
        self.show()


def _about() -> dict[str, str]:
    return {
        f"probelab {__version__}": "Measures short plasma waves with two probes.",
        "Running on": f"Python {platform.python_version()}, PySide {qt_version}",
        "Homing records and the window's layout": str(state_folder()),
    }
