"""The probe plane from above: where the moving probe goes, has been, and must never be."""

import textwrap
from collections.abc import Sequence
from functools import partial

import numpy as np

from probelab.analysis import Inversion
from probelab.analysis.baselines import longest_m
from probelab.common import Array, Configuration, Position
from probelab.scan import State
from probelab.settings import Motion
from probelab.synthetic import ExpectedWaves
from probelab_gui import theme
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.tasks.exports import Table
from probelab_gui.widgets.axes import Y, Z
from probelab_gui.widgets.basics import column
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.key import Style


class ProbeMapPanel(Panel):
    """Shows the run on screen, or the next scan once the operator turns to its set-up."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed, session.scan.progressed)
        self.figure = Figure(session, "Probe plane")
        self._axes = self.figure.add_axes(Y, Z)
        self._axes.view.setAspectLocked()
        self._drawn: object = None
        self._turned_to_setup = False
        session.setup.draft.changed.connect(partial(self._turn, True))
        session.results.run_changed.connect(partial(self._turn, False))
        self.setLayout(column(self.figure, margin=8))

    def redraw(self) -> None:
        session, run, review = self.session, self.session.results.run, self.session.setup.review
        connection, progress = session.connection, session.scan.progress
        here = connection.state.position if connection.state else None
        if session.scan.active and progress.configuration and progress.state is not State.ANALYSING:
            here = progress.configuration.position
        if run and not (self._turned_to_setup or connection.active):
            motion = run.description.settings.motion if run.description.origin == "scan" else None
            lacking = {configuration for configuration, _ in run.unfinished}
            visited = tuple(visit.header.configuration for visit in run.visits)
            plan = tuple(dict.fromkeys(run.planned + visited))
            scene = motion, plan, lacking.union(set(plan).difference(visited)), here
            path_mm, shown = None, session.results.shown
        elif review:
            scene, path_mm = (review.motion, review.plan, set(review.plan), here), review.path_mm
            shown = None
        else:
            self.figure.say("Checking the plan…")
            return
        if self._drawn != (drawn := (scene, path_mm is None, id(shown), theme.current())):
            self._drawn = drawn
            self._draw(*scene, path_mm, shown.result.inversion if shown else None)

    def _turn(self, to_setup: bool) -> None:
        self._turned_to_setup = to_setup

    def _draw(
        self,
        motion: Motion | None,
        plan: Sequence[Configuration],
        lacking: set[Configuration],
        here: Position | None,
        path_mm: Array | None,
        inversion: Inversion | None,
    ) -> None:
        axes, colours = self._axes, theme.current()
        places = np.array([each.position.yz_mm for each in plan]).reshape(-1, 2)
        done = np.array([each not in lacking for each in plan], dtype=bool)
        with self.figure.drawing(partial(_table, plan, done)):
            self._axes.frame_points(*_landmarks(places, motion, here).T)
            if inversion and (outline_mm := _coherent_region(inversion)) is not None:
                axes.area(outline_mm, colours.good, "coherent")
            if motion:
                self._draw_zones(motion)
            if path_mm is not None:
                axes.line(path_mm[:, 0], path_mm[:, 1], Style(colours.line))
            axes.marks(np.zeros(1), np.zeros(1), Style(colours.text, "+", 9), "probe 1")
            for rows, style, name in (
                (~done, Style(colours.muted, "o", 6, hollow=True), "planned"),
                (done, Style(colours.blue, "o", 6), "done"),
            ):
                if rows.any():
                    axes.marks(places[rows, 0], places[rows, 1], style, name)
            if here:
                y_mm, z_mm = np.array([here.yz_mm]).T
                axes.marks(y_mm, z_mm, Style(colours.orange, "o", 14, hollow=True), "now")

    def _draw_zones(self, motion: Motion) -> None:
        colour, turn = theme.current().bad, np.linspace(0, 2 * np.pi, 48)
        circle = motion.clearance_mm * np.column_stack([np.cos(turn), np.sin(turn)])
        self._axes.area(circle, colour, "keep out")
        for zone in motion.keep_out:
            corners = np.column_stack([np.take(zone.y_mm, [0, 1, 1, 0]), np.repeat(zone.z_mm, 2)])
            self._axes.area(corners, colour)
            y_mm, z_mm = corners.clip(*np.transpose(self._axes.view.viewRange())).mean(axis=0)
            self._axes.text(y_mm, z_mm, textwrap.fill(zone.name, 14, max_lines=2), colour)


def _coherent_region(inversion: Inversion) -> Array | None:
    """Return the outline within which the median wave keeps 1/e of its coherence, if it fades.

    It ends at the longest baseline, beyond which nothing was measured.
    """
    waves, measured_m = (
        ExpectedWaves.resolved_in(inversion),
        longest_m(inversion.statistics.baselines_m),
    )
    if inversion.line is not None or not waves.fades_within(measured_m):
        return None
    turn = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    directions = np.column_stack([np.cos(turn), np.sin(turn)])
    return np.asarray(1e3 * np.minimum(waves.reach_m(directions), measured_m)[:, None] * directions)


def _landmarks(places: Array, motion: Motion | None, here: Position | None) -> Array:
    """Return the points that must be in view. Of a large zone, only the near part is."""
    points = np.vstack([places, (0, 0), here.yz_mm if here else (0, 0)])
    if not motion:
        return points
    reach = 1.3 * np.abs(points).max()
    zones = [np.transpose([zone.y_mm, zone.z_mm]).clip(-reach, reach) for zone in motion.keep_out]
    return np.vstack([points, motion.clearance_mm * np.array([(1, 1), (-1, -1)]), *zones])


def _table(plan: Sequence[Configuration], done: Array) -> Table:
    return {
        "configuration": np.array([each.number for each in plan]),
        "spacing_mm": np.array([each.position.spacing_mm for each in plan]),
        "angle_deg": np.array([each.position.angle_deg for each in plan]),
        "done": done.astype(int),
    }
