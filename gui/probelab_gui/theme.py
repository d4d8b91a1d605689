"""The light and the dark look. Meaning never rests on colour alone."""

from dataclasses import asdict, dataclass
from importlib.resources import files
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from probelab.analysis import Convergence


@dataclass(frozen=True)
class Theme:
    """Colours by their role. The hues stay apart under each common colour blindness."""

    name: str
    window: str
    surface: str
    line: str
    text: str
    muted: str
    heat: str
    """The likelihood's highest value, kept grey so that coloured points stand out on it."""
    blue: str
    orange: str
    purple: str
    good: str
    doubt: str
    bad: str
    good_tint: str
    doubt_tint: str
    bad_tint: str
    blue_tint: str
    purple_tint: str

    def of_state(self, state: Convergence) -> str:
        """Return the colour of a band's state, for text and marks."""
        states = {Convergence.CONVERGED: self.good, Convergence.NO_SIGNAL: self.muted}
        return states.get(state, self.doubt)


LIGHT = Theme(
    name="light",
    window="#EEF1F4",
    surface="#FFFFFF",
    line="#D3D9E0",
    text="#1B2430",
    muted="#5F6B7A",
    heat="#8E99A8",
    blue="#0067A5",
    orange="#D55E00",
    purple="#B0508A",
    good="#00795A",
    doubt="#9A5B00",
    bad="#BF2318",
    good_tint="#DCF3EB",
    doubt_tint="#FFEFCF",
    bad_tint="#FDE4E1",
    blue_tint="#DFEEF9",
    purple_tint="#EDB5D6",
)
DARK = Theme(
    name="dark",
    window="#12161B",
    surface="#1C222A",
    line="#343D49",
    text="#E6EAF0",
    muted="#98A4B3",
    heat="#6B7889",
    blue="#56B4E9",
    orange="#F0A030",
    purple="#E393BF",
    good="#45D1A5",
    doubt="#F5BE4F",
    bad="#FF8577",
    good_tint="#133A30",
    doubt_tint="#3F3214",
    bad_tint="#47201D",
    blue_tint="#16344A",
    purple_tint="#8A4A72",
)
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def current() -> Theme:
    """Return the theme in use."""
    return DARK if QGuiApplication.palette().base().color() == QColor(DARK.surface) else LIGHT


def named(name: str) -> Theme:
    """Return a theme; for any other name, the one that suits the system."""
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    return THEMES.get(name, DARK if system_is_dark else LIGHT)


def apply(theme: Theme, window: QWidget) -> None:
    """Give a window and its dialogs this look."""
    role, palette = QPalette.ColorRole, QPalette(QColor(theme.surface), QColor(theme.window))
    for colour, roles in (
        (theme.surface, (role.Base, role.ToolTipBase, role.HighlightedText)),
        (theme.window, (role.AlternateBase,)),
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.blue, (role.Highlight, role.Accent, role.Link)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in role.WindowText, role.Text, role.ButtonText:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.heat))
    QApplication.setPalette(palette)
    sheet = files("probelab_gui").joinpath("theme.qss").read_text(encoding="utf-8")
    window.setStyleSheet(Template(sheet).substitute(asdict(theme)))
