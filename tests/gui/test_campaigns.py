"""A day at the thruster: the queue, the browser and the comparison."""

import numpy as np
import psutil
import pytest
from PySide6.QtCore import Qt

from probelab import Run, list_runs, read_notes
from probelab.campaigns import load_campaign
from probelab_gui.theme import LIGHT
from tests.campaigns.days import THREE_RUNS, write_campaign
from tests.gui.driving import clear_waves, pixels_of, share_of
from tests.support import file_contents, small_settings


def states(operator):
    operator.settle()
    return [item.standing.state for item in operator.session.queue.items]


def cells(table, column):
    return [table.index(row, column).data() for row in range(table.rowCount())]


def test_a_campaign_outlives_a_crash_and_its_runs_are_browsed_and_compared(operator, qtbot):
    session, header = operator.session, operator.window.header
    two = THREE_RUNS.partition('[[runs]]\nname = "400V"')[0]
    slow = '"350V"\nstage.travel_s = 0.15\nsimulation.plasma.electron_temperature_ev = 36'
    session.open(write_campaign(operator.folder, two.replace('"350V"', slow), clear_waves()))
    panel = operator.panel("Campaign")
    operator.click("Measure 300V", panel)
    operator.scan_ends()
    assert states(operator) == ["finished", "waiting"], "it waits for the operator"
    assert operator.button("Measure 350V", header).property("role") == "primary"

    operator.click("Measure 350V", header)
    operator.wait(lambda: session.results.run and len(session.results.run.visits) >= 2)
    operator.click("Pause")
    operator.wait(lambda: session.scan.progress.state == "paused" and session.results.shown)
    panel.list.setCurrentRow(1)
    operator.settle()
    assert "paused" in operator.texts(operator.window.banner)
    assert not panel.name.isEnabled(), "the run under way cannot be edited"
    operator.click("Add run")
    panel.name.setText("1000V")
    panel.point.setPlainText("discharge_voltage_v = 1000")
    panel.changes.setPlainText("simulation.plasma.electron_temperature_ev = 49")
    operator.menu("Add a note")
    qtbot.keyClicks(operator.panel("Run").note, "cathode flickers\r")
    operator.wait(lambda: "cathode flickers" in operator.panel("Run").page.toPlainText())

    psutil.Process(session.workers.instruments.pid).kill()
    assert operator.is_told("has died")
    assert states(operator) == ["finished", "interrupted", "waiting"]
    folder = session.queue.folder
    before = file_contents(folder / "350V")
    kept = load_campaign(folder / "queue.toml")
    assert [entry.name for entry in kept.entries] == ["300V", "350V", "1000V"]

    operator.click("Wait for me")
    operator.click("Go on with 350V", header)
    operator.wait(lambda: "The campaign is finished" in operator.texts(header))
    assert [run.state for run in list_runs(folder)] == ["finished"] * 3
    assert before.items() < file_contents(folder / "350V").items()
    assert [note.text for note in read_notes(folder / "350V")] == ["cathode flickers"]

    session.open(operator.folder / "runs")
    browser, table = operator.panel("Runs"), session.library.table
    operator.wait(lambda: table.rowCount() == 3)
    browser.view.sortByColumn(4, Qt.SortOrder.DescendingOrder)
    assert cells(table, 4) == ["1000", "350", "300"]
    browser.search.setText("FLICKERS finished")
    assert cells(table, 0) == ["day-dry-run/350V"]
    browser.view.selectRow(0)
    operator.wait(lambda: browser.thumbnail.table)
    operator.settle()
    assert share_of(LIGHT.blue, pixels_of(browser.thumbnail.canvas), within=30) > 0
    browser.search.clear()

    operator.click("Compare 3 runs")
    operator.wait(lambda: session.library.comparison)
    comparison = operator.panel("Comparison")
    assert comparison.against.currentText() == "discharge_voltage_v"
    trend = comparison.trend.table()
    speeds = trend["phase_velocity_m_s"][np.argsort(trend["discharge_voltage_v"])]
    assert speeds / speeds[0] == pytest.approx([1, 6 / 5, 7 / 5], rel=0.05)
    for hue in LIGHT.blue, LIGHT.orange, LIGHT.good:
        assert share_of(hue, pixels_of(comparison.overlay.canvas)) > 0
    comparison.band.setText("0.5, 1")
    comparison.band.editingFinished.emit()
    operator.wait(lambda: session.library.comparison.band_hz == (5e5, 1e6))
    operator.click("Save page…")
    operator.answer(operator.folder / "voltages")
    assert operator.is_told("voltages.html")
    assert (operator.folder / "voltages.nc").exists()


def test_a_faulty_run_holds_the_whole_queue_and_stop_halts_it(operator):
    operator.use(small_settings(stage={"travel_s": 0.3}))
    operator.menu("Queue a campaign")
    panel = operator.panel("Campaign")
    operator.click("Add run")
    operator.click("Add run")
    panel.changes.setPlainText("layout.points = [[50, 0]]")
    assert states(operator) == ["waiting", "faulty"]
    assert not operator.button("Measure run1", panel).isEnabled()
    panel.changes.setPlainText("")
    operator.click("Wait for me")
    operator.click("Measure run1", panel)
    operator.wait(lambda: operator.session.results.run)
    operator.click("STOP")
    operator.scan_ends()
    assert states(operator) == ["aborted", "waiting"]
    assert not operator.session.scan.active


def test_on_hardware_each_run_is_asked_for_by_its_operating_point(operator, lab):
    settings, bench = lab
    settings = settings.changed(layout={"points": [(3, 0)]})
    operator.session.open(write_campaign(operator.folder, settings=settings))
    operator.click("Measure 300V", operator.panel("Campaign"))
    assert "discharge_voltage_v = 300" in operator.texts(operator.dialog())
    assert not bench.shots
    operator.click("Home the stage first")
    operator.click("Start on hardware")
    run = operator.scan_ends()
    assert run.folder == operator.folder / "runs" / "day" / "300V"
    assert not Run.open(run.folder).description.dry_run


@pytest.mark.slow
def test_a_typed_queue_is_not_lost_by_closing_and_runs_in_the_terminal(operator, probelab):
    operator.use(small_settings())
    panel = operator.panel("Campaign")
    operator.click("Add run")
    panel.point.setPlainText("gas = krypton")
    operator.window.close()
    operator.click("Save…", operator.dialog())
    operator.answer(operator.folder / "typed")
    operator.wait(lambda: not operator.window.isVisible())
    assert probelab("campaign", "typed.toml").status == 0
    (run,) = list_runs("runs")
    assert (run.name, run.operating_point) == ("typed/run1", {"gas": "krypton"})


def test_reopening_a_campaign_file_points_to_the_queue_that_was_edited_since(operator):
    file = write_campaign(operator.folder)
    kept = operator.folder / "runs" / "day-dry-run" / "queue.toml"
    kept.parent.mkdir(parents=True)
    write_campaign(kept.parent, THREE_RUNS + '[[runs]]\nname = "added"\n').rename(kept)
    operator.session.open(file)
    assert "in added." in operator.is_told("queue.toml")
    assert kept in operator.session.preferences.recent


@pytest.mark.parametrize("lab", [{"motion": {"insertion": {"max_exposure_s": 600}}}], indirect=True)
def test_probes_left_in_the_plume_come_out_even_if_the_queues_checks_fail(operator, lab):
    settings, bench = lab
    settings = settings.changed(layout={"points": [(3, 0)]}, acquisition={"retries": 0})
    operator.session.open(write_campaign(operator.folder, settings=settings))
    operator.click("Measure 300V", operator.panel("Campaign"))
    operator.click("Home the stage first")
    operator.click("Start on hardware")
    operator.scan_ends()
    axis = bench.motors["insertion"]
    axis.move_to(20.0)
    operator.wait(lambda: axis.position == 20)
    bench.devices["Maui"].away = True
    operator.click("Measure 350V", operator.window.header)
    operator.click("Start on hardware")
    operator.scan_ends()
    assert axis.position == 0
    assert states(operator) == ["finished", "waiting", "waiting"]
