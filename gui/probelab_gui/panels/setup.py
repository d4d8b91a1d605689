"""The settings of the next scan, and what it will cost."""

from PySide6.QtWidgets import QGridLayout

from probelab.common import counted, duration, scaled
from probelab.settings import Settings
from probelab_gui.dialogs.design import DesignDialog
from probelab_gui.dialogs.files import open_settings, save_settings
from probelab_gui.dialogs.planning import PlanDialog
from probelab_gui.model.labels import in_form_words
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.tasks.setup import Review
from probelab_gui.widgets.basics import (
    STRETCH,
    OneLine,
    button,
    column,
    label,
    row,
    scrolled,
    set_tip,
    show_text,
)
from probelab_gui.widgets.form import Form
from probelab_gui.widgets.prompts import choose_folder

_FIGURES = {
    "Segments": "Segments that are averaged at each configuration",
    "Bin δf": "Width of a frequency bin",
    "Time": "At the speeds that Motion and Acquisition expect",
    "Disk": "Size of the run",
}


class SetupPanel(Panel):
    """The form of all settings, between their file and their cost."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed)
        setup = session.setup
        self._file, self._folder = OneLine("heading"), OneLine("muted")
        self._open = button("Open…", lambda: open_settings(self, session), "quiet")
        save = button("Save", lambda: save_settings(self, session), "quiet")
        change = button(
            "Change…",
            lambda: choose_folder(self, session, "Save runs in", setup.choose_runs_folder),
            "quiet",
        )
        self._form = Form(setup.draft)
        self._studies = [
            button("Design a layout…", lambda: DesignDialog(self, session), "quiet"),
            button("Plan the dwell…", lambda: PlanDialog(self, session), "quiet"),
        ]
        self._objection = label(role="objection", wrap=True)
        self._caution = label(role="caution", wrap=True)
        self.figures = {name: label(role="figure") for name in _FIGURES}
        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        for index, (name, figure) in enumerate(self.figures.items()):
            set_tip(figure, _FIGURES[name])
            grid.addWidget(label(name, "help"), 0, index)
            grid.addWidget(figure, 1, index)
        top, bottom = row(self._file, self._open, save, spacing=0), row(self._folder, change)
        top.setStretch(0, 1)
        bottom.setStretch(0, 1)
        form = scrolled(self._form, self._caution, row(*self._studies, STRETCH))
        parts = top, form, self._objection, grid, bottom
        self.setLayout(column(*parts, margin=10))

    def redraw(self) -> None:
        setup, scanning = self.session.setup, self.session.scan.active
        name = setup.path.name if setup.path else "Default settings"
        self._file.setText(f"{name} (changed)" if setup.modified else name)
        self._folder.setText(f"Runs go to {setup.runs_folder}")
        set_tip(self._folder, str(setup.runs_folder))
        self._form.set_locked(scanning)
        self._open.setEnabled(not scanning)
        for study in self._studies:
            study.setEnabled(bool(setup.settings) and not scanning)
        review = setup.review if setup.settings else None
        self._form.summarise(_summaries(setup.settings, review) if setup.settings else {})
        show_text(self._objection, setup.objection)
        show_text(self._caution, in_form_words("\n".join(review.warnings)) if review else None)
        texts = ["–"] * len(_FIGURES)
        if review and setup.settings and (cost := review.estimate):
            at_most = "≤ " * setup.settings.adaptive.enabled
            texts = [
                f"{cost.segments:,}",
                scaled(cost.bin_width_hz, "Hz"),
                at_most + duration(cost.scan_time_s),
                at_most + scaled(cost.disk_bytes, "B"),
            ]
            set_tip(self.figures["Disk"], f"{scaled(review.free_bytes, 'B')} are free")
        for figure, text in zip(self.figures.values(), texts, strict=True):
            figure.setText(text)


def _summaries(settings: Settings, review: Review | None) -> dict[str, str]:
    acquisition, motion = settings.acquisition, settings.motion
    rate = scaled(acquisition.sample_rate_hz, "S/s")
    zones = f", {counted(len(motion.keep_out), 'zone')}" if motion.keep_out else ""
    return {
        "run": settings.run.operator,
        "digitizer": settings.digitizer.driver,
        "stage": settings.stage.driver,
        "layout": counted(len(review.plan), "configuration") if review and review.plan else "",
        "acquisition": f"{acquisition.duration_s * 1e3:g} ms at {rate}",
        "motion": motion.geometry + ", insertion" * bool(motion.insertion) + zones,
        "analysis": f"{settings.analysis.estimator}, to {scaled(settings.analysis.f_max_hz, 'Hz')}",
        "adaptive": "on" if settings.adaptive.enabled else "off",
        "simulation": f"dry runs only, SNR {settings.simulation.snr:g}",
    }
