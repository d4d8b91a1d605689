from dataclasses import replace

from probelab import run_scan
from probelab.common import Configuration, Position
from probelab.storage import Run, RunState
from probelab_gui.panels.header import _run_status
from tests.sound_waves import fading_settings


def test_the_buttons_extend_the_run_and_analyse_it_anew(opened):
    results = opened.session.results
    opened.panel("Convergence")
    opened.click("Add dwell…")
    opened.click("Extend the dry run")
    opened.scan_ends()
    assert len(Run.open(results.run.folder).visits) == 16
    opened.click("Self-calibrate")
    opened.wait(lambda: results.shown.result.inversion.settings.self_calibrate)
    assert not opened.button("Self-calibrate").isEnabled()


def test_fading_waves_show_on_the_map_and_get_their_places(operator):
    settings = fading_settings(60, acquisition={"duration_s": 3e-3}, analysis={"k_max_rad_m": 9000})
    operator.session.open(run_scan(settings, operator.folder / "run").folder)
    operator.settle()
    (axes,) = operator.panel("Map").figure.axes
    region = next(drawn for drawn in axes.drawn if drawn.kind == "area")
    farthest = (region.x**2 + region.y**2).argmax()
    assert 1.2 < region.y[farthest] / region.x[farthest] < 2.5
    operator.panel("Convergence")
    operator.click("Narrow the range…")
    operator.click("Narrow and recompute")
    results = operator.session.results
    operator.wait(lambda: results.shown.result.inversion.settings.k_max_rad_m < 9000)
    operator.click("Add places…")
    assert operator.button("Extend the dry run")


def test_the_header_counts_the_places_of_an_unfinished_extension(saved_run):
    added = ((Configuration(9, Position(4, 5)), 1e-3),)
    run = replace(Run.open(saved_run), state=RunState.ABORTED, extension=added)
    assert _run_status(run)[1] == "8 of 9 done"
