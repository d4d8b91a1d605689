"""The operator's own steps: connect, check, exercise, home, move, and look at the signals."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QDoubleSpinBox, QWidget

from probelab.common import Position, scaled
from probelab.instruments import KINDS, Kind, Station
from probelab.instruments.capture import Preview
from probelab.scan import SetupCheck
from probelab_gui import theme
from probelab_gui.dialogs.by_hand import ByHandDialog
from probelab_gui.dialogs.starting import capture, exercise_instruments, home_stage
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.tasks import instruments as steps
from probelab_gui.widgets.axes import TIME, VOLTAGE
from probelab_gui.widgets.basics import (
    STRETCH,
    Choice,
    OneLine,
    button,
    check_box,
    column,
    label,
    row,
    set_role,
    set_tip,
    show_text,
)
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.waveforms import draw_waveforms, probe_styles

_STEPS_MM = 0.01, 0.1, 0.5, 1.0
_JOGS = {"− y": (-1, 0), "+ y": (1, 0), "− z": (0, -1), "+ z": (0, 1)}
_SHOWN_SAMPLES = 20_000
_SWITCH_PIXELS = 90


class InstrumentsPanel(Panel):
    """Every move here passes the same checks as a scan's."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed, session.connection.previewed)
        self._connection = connection = session.connection
        self._connect = button("Connect", self._toggle, "primary", "Nothing moves")
        self._check = button("Check", self._check_plan, tip="Check plan, time and disk space")
        self._exercise = button(
            "Exercise",
            lambda: exercise_instruments(self, session),
            tip="Take a capture, make small moves, and save a transcript",
        )
        self._identities = {kind: OneLine("help") for kind in KINDS}
        self._switches = {kind: check_box("", partial(self._switch, kind)) for kind in KINDS}
        for kind, switch in self._switches.items():
            switch.setText(kind.capitalize())
            switch.setFixedWidth(_SWITCH_PIXELS)
            set_tip(switch, f"Connect or release the {kind} alone")
        self._probes = label(wrap=True)
        self._retract = button("Retract", lambda: connection.take(steps.retract, "Retracting"))
        self._goal = _number(" mm", 0, 1000, 5, "Spacing"), _number("°", -360, 360, 0, "Angle")
        self._go = button("Go to", self._go_to, tip="Move to this spacing and angle")
        self._watch = check_box("Continuous", self._switch_watching)
        set_tip(self._watch, "Repeat the preview. With an insertion axis, release the stage first.")
        self._checked = label(role="help", wrap=True)
        self._position = label(role="heading")
        self._home = button("Home", lambda: home_stage(self, session))
        self._park = button("Park", lambda: connection.take(Station.park, "Parking"))
        self._step = Choice(f"{step:g} mm" for step in _STEPS_MM)
        self._step.setCurrentIndex(1)
        self._jogs = [button(text, partial(self._jog, *way)) for text, way in _JOGS.items()]
        self._preview = button(
            "Preview", partial(capture, self, session, steps.preview, "Capturing")
        )
        self._fit = button(
            "Fit ranges", partial(capture, self, session, steps.fit_ranges, "Fitting ranges")
        )
        self._clipping = label(role="caution", wrap=True)
        self.scope = Figure(session, "Scope preview")
        self._axes = self.scope.add_axes(TIME, VOLTAGE)

        parts = (
            row(self._connect, self._check, self._exercise, STRETCH),
            column(
                *(row(self._switches[kind], self._identities[kind]) for kind in KINDS),
                self._checked,
                spacing=1,
            ),
            self._probes,
            row(self._position, STRETCH, self._retract, self._home, self._park),
            row(*self._jogs, self._step, spacing=4),
            row(*self._goal, self._go, spacing=4),
            row(self._preview, self._fit, self._watch, STRETCH),
            self._clipping,
            self.scope,
        )
        layout = column(*parts, margin=10, spacing=8)
        layout.setStretchFactor(self.scope, 1)
        self.setLayout(layout)
        for asker in session.scan, connection:
            asker.asked.connect(partial(ByHandDialog, self, session, asker.answer))

    def redraw(self) -> None:
        connection, state = self._connection, self._connection.state
        self._connect.setText("Disconnect" if connection.active else "Connect")
        can_connect = bool(self.session.setup.settings) and not self.session.scan.active
        self._connect.setEnabled(connection.active or can_connect)
        self._draw_instruments(can_connect)
        self._draw_place(state)
        lines = [_summary(connection.check)] if connection.check else []
        lines += map(str, connection.exercised.findings if connection.exercised else ())
        show_text(self._checked, "\n".join(lines))
        if self.is_new(connection.preview):
            self._draw(connection.preview)

    def _draw_instruments(self, can_connect: bool) -> None:
        connection = self._connection
        state = connection.state or steps.StationState("", "")
        absent = "in use by the scan" if self.session.scan.active else "not connected"
        for kind, switch in self._switches.items():
            self._identities[kind].setText(getattr(state, kind) or absent)
            switch.setEnabled(connection.ready if connection.active else can_connect)
            with QSignalBlocker(switch):
                switch.setChecked(bool(getattr(state, kind)))
        with QSignalBlocker(self._watch):
            self._watch.setChecked(connection.watching)
        self._watch.setEnabled(connection.can_watch)
        needs: list[tuple[object, list[QWidget]]] = [
            (True, [self._exercise]),
            (state.stage and state.digitizer, [self._check]),
            (state.digitizer, [self._preview, self._fit]),
            (state.stage, [self._home, self._retract]),
            (state.homed, [self._park, self._go, *self._goal]),
            (state.position, [*self._jogs]),
        ]
        for met, widgets in needs:
            for widget in widgets:
                widget.setEnabled(connection.ready and bool(met))

    def _draw_place(self, state: steps.StationState | None) -> None:
        place = "Probe"
        if state and state.stage:
            place += f": {state.position or ('not set yet' if state.homed else 'not homed')}"
        self._position.setText(place)
        probes = state.probes if state else None
        show_text(self._probes, f"The probes are {probes}." if probes else None)
        set_role(self._probes, "help" if probes and probes.out else "caution")
        self._retract.setVisible(bool(probes and not probes.out and probes.depth_mm is not None))

    def _draw(self, preview: Preview | None) -> None:
        clipped = [str(n) for n, count in enumerate(preview.clipped if preview else (), 1) if count]
        warning = f"Probe {' and '.join(clipped)} clipped. Use a wider range."
        show_text(self._clipping, warning if clipped else None)
        if not preview:
            self.scope.say("Connect and press Preview to see both probes within their ranges.")
            return
        limits = np.array(
            [c.offset_v + np.array([-0.5, 0.5]) * c.range_v for c in preview.channels]
        )
        with draw_waveforms(
            self.scope,
            preview.volts[:, :_SHOWN_SAMPLES],
            preview.sample_rate_hz,
            limits,
            simulated=self._connection.dry_run,
        ):
            for style, ends in zip(probe_styles().values(), limits, strict=True):
                for end in ends:
                    self._axes.rule(replace(style, dashed=True), y=end)
            self._axes.named["range"] = Style(theme.current().muted, dashed=True)

    def _toggle(self) -> None:
        self._connection.close() if self._connection.active else self._connection.open()

    def _switch(self, kind: Kind) -> None:
        self._connection.switch(kind)

    def _switch_watching(self) -> None:
        self._connection.watch(self._watch.isChecked())

    def _go_to(self) -> None:
        goal = Position(*(box.value() for box in self._goal))
        self._connection.take(partial(steps.go_to, goal), "Moving")

    def _check_plan(self) -> None:
        setup = self.session.setup
        if setup.settings:
            self._connection.take(
                partial(steps.check, setup.settings, setup.runs_folder), "Checking"
            )

    def _jog(self, along_y: int, along_z: int) -> None:
        step_mm = _STEPS_MM[self._step.currentIndex()]
        self._connection.take(partial(steps.jog, along_y * step_mm, along_z * step_mm), "Moving")


def _number(unit: str, lowest: float, highest: float, value: float, name: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox(suffix=unit, decimals=3, minimum=lowest, maximum=highest, value=value)
    box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
    box.setAccessibleName(name)
    set_tip(box, name)
    return box


def _summary(check: SetupCheck) -> str:
    rate, samples = scaled(check.setup.sample_rate_hz, "S/s"), check.setup.samples
    return f"Checked: {check.estimate.captures} × {samples:,} samples at {rate} for each place."
