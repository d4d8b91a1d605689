"""The operator's own steps: connect, check, home, jog, park, and look at the signals."""

from dataclasses import replace
from functools import partial

import numpy as np

from probelab.common import scaled
from probelab.instruments import Station
from probelab.instruments.capture import Preview
from probelab.scan import SetupCheck
from probelab_gui import theme
from probelab_gui.dialogs.starting import capture, home_stage
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.tasks import instruments as steps
from probelab_gui.widgets.axes import TIME, VOLTAGE
from probelab_gui.widgets.basics import (
    STRETCH,
    Choice,
    OneLine,
    button,
    column,
    label,
    row,
    show_text,
)
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style
from probelab_gui.widgets.waveforms import draw_waveforms, probe_styles

_STEPS_MM = 0.01, 0.1, 0.5, 1.0
_JOGS = {"− y": (-1, 0), "+ y": (1, 0), "− z": (0, -1), "+ z": (0, 1)}
_SHOWN_SAMPLES = 20_000


class InstrumentsPanel(Panel):
    """Every move here passes the same checks as a scan's."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed)
        self._connection = connection = session.connection
        self._connect = button("Connect", self._toggle, "primary", "Nothing moves")
        self._check = button("Check", self._check_plan, tip="Check plan, time and disk space")
        self._identities = OneLine("help"), OneLine("help")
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
            row(self._connect, self._check, STRETCH),
            column(*self._identities, self._checked, spacing=1),
            row(self._position, STRETCH, self._home, self._park),
            row(*self._jogs, self._step, spacing=4),
            row(self._preview, self._fit, STRETCH),
            self._clipping,
            self.scope,
        )
        layout = column(*parts, margin=10, spacing=8)
        layout.setStretchFactor(self.scope, 1)
        self.setLayout(layout)

    def redraw(self) -> None:
        connection, state = self._connection, self._connection.state
        self._connect.setText("Disconnect" if connection.active else "Connect")
        can_connect = bool(self.session.setup.settings) and not self.session.scan.active
        self._connect.setEnabled(connection.active or can_connect)
        for step in self._check, self._home, self._preview, self._fit:
            step.setEnabled(connection.ready)
        for move in self._park, *self._jogs:
            move.setEnabled(connection.ready and bool(state and state.position))
        absent = "in use by the scan" if self.session.scan.active else "not connected"
        self._identities[0].setText(f"Digitizer: {state.digitizer if state else absent}")
        self._identities[1].setText(f"Stage: {state.stage if state else absent}")
        self._position.setText(f"Probe: {state.position or 'not homed'}" if state else "Probe")
        show_text(self._checked, _summary(connection.check) if connection.check else None)
        if self.is_new(connection.preview):
            self._draw(connection.preview)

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

    def _check_plan(self) -> None:
        setup = self.session.setup
        if setup.settings:
            self._connection.take(
                partial(steps.check, setup.settings, setup.runs_folder), "Checking"
            )

    def _jog(self, along_y: int, along_z: int) -> None:
        step_mm = _STEPS_MM[self._step.currentIndex()]
        self._connection.take(partial(steps.jog, along_y * step_mm, along_z * step_mm), "Moving")


def _summary(check: SetupCheck) -> str:
    rate, samples = scaled(check.setup.sample_rate_hz, "S/s"), check.setup.samples
    return f"Checked: {check.estimate.captures} × {samples:,} samples at {rate} for each place."
