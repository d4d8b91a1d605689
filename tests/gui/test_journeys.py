"""The three jobs that the console is for, from the first click to the last."""

import csv

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QListWidget

from probelab.analysis import Status
from probelab.physics import true_modes
from probelab.processing import analyze, saved_analyses
from probelab.storage import Run, RunState
from probelab_gui.theme import LIGHT
from tests.gui.driving import clear_waves, is_coloured, pixels_of, place_of, share_of
from tests.support import file_contents


def test_a_dry_run_draws_the_true_waves_and_shows_its_verdict(operator):
    operator.use(clear_waves())
    operator.type("run.operator", "Ada")
    operator.write("run.operating_point", "discharge_v = 300\ngas = krypton")
    operator.click("Start")
    run = operator.scan_ends()

    notes = Run.open(run.folder).description.settings.run
    assert (notes.operator, notes.operating_point) == (
        "Ada",
        {"discharge_v": 300, "gas": "krypton"},
    )
    assert operator.window.banner.headline.text() == "✓ Converged"
    assert share_of(LIGHT.good, pixels_of(operator.window.banner)) > 0.3
    assert "Simulated data" in operator.texts(operator.window.banner)
    table = operator.panel("Convergence").table
    assert table.item(0, 1).text() == "✓ converged"
    assert float(table.item(1, 3).text().removesuffix(" %")) < 10

    operator.click("Truth")
    figure = operator.panel("Dispersion").figure
    picture, modes = pixels_of(figure.canvas.viewport()), true_modes(clear_waves().simulation)
    for frequency_hz in 5e5, 8e5, 11e5:
        kz = np.interp(frequency_hz, modes.frequency_hz, modes.k_rad_m[:, 1])
        assert is_coloured(picture, place_of(figure, figure.axes[0], kz, frequency_hz))
        assert not is_coloured(picture, place_of(figure, figure.axes[0], -kz, frequency_hz))
        assert is_coloured(picture, place_of(figure, figure.axes[1], 0, frequency_hz))

    figure = operator.panel("Map").figure
    picture = pixels_of(figure.canvas.viewport())
    for configuration in run.description.plan:
        place = place_of(figure, figure.axes[0], *configuration.position.yz_mm)
        assert share_of(LIGHT.blue, picture[place.y(), place.x()]) == 1
    assert share_of(LIGHT.good, pixels_of(operator.panel("History").figure.canvas)) > 0.002


def test_a_scan_on_emulated_instruments_fails_and_is_resumed(operator, lab, monkeypatch):
    settings, bench = lab
    lost_after = [3]  # The trigger cable comes loose after so many captures.
    monkeypatch.setattr(
        bench.digitizer_faults,
        "strikes",
        lambda fault: fault == "missed_trigger" and len(bench.shots) in lost_after,
    )
    operator.use(settings.changed(acquisition={"retries": 1, "trigger": {"timeout_s": 1.5}}))
    operator.click("Start")
    operator.click("Home the stage first")
    operator.click("Start on hardware")
    run = operator.scan_ends()

    assert (run.state, len(run.visits), run.description.dry_run) == (RunState.FAILED, 3, False)
    assert operator.window.banner.headline.text() == "Scan failed"
    assert share_of("#A81E15", pixels_of(operator.window.banner)) > 0.3
    assert operator.is_told("Configuration 4")
    assert "Retry 1 of 1" in operator.panel("Log").page.toPlainText()
    before = file_contents(run.folder)

    lost_after.clear()
    operator.click("Resume…")
    operator.type("acquisition.trigger.timeout_s", "60", operator.dialog())
    operator.click("Resume on hardware")
    run = operator.scan_ends()

    assert (run.state, len(run.visits)) == (RunState.FINISHED, 8), operator.texts()
    assert before.items() <= file_contents(run.folder).items()
    assert operator.window.banner.headline.text() == "✓ Converged"
    assert "Measured data" in operator.texts(operator.window.banner)
    assert operator.panel("Convergence").table.columnCount() == 3, (
        "hardware has no truth to err from"
    )


def test_a_run_is_opened_reprocessed_compared_and_exported(operator, saved_run, qtbot):
    raw, results = file_contents(saved_run), operator.session.results
    panel = operator.panel("Reprocess")
    operator.click("Open run…")
    operator.answer(saved_run)
    operator.wait(lambda: results.shown)
    first = results.shown
    assert len(first.result.history) == len(saved_analyses(saved_run)[0].history)
    assert len(saved_analyses(saved_run)) == 1, "looking at a run writes nothing"

    operator.settle()
    operator.choose("estimator", "paper", panel)
    operator.type("segment_samples", "400", panel)
    operator.type("calibration.skew_s", "0.5", panel)
    panel.findChild(QListWidget).item(1).setCheckState(Qt.CheckState.Unchecked)
    operator.click("Recompute")
    operator.wait(lambda: results.shown is not first)

    changes = {"estimator": "paper", "segment_samples": 400, "exclude": [2]}
    expected = analyze(saved_run, save=False, calibration={"skew_s": 5e-10}, **changes)
    assert results.shown.result.inversion.settings == expected.inversion.settings
    np.testing.assert_array_equal(results.shown.result.points.kz_rad_m, expected.points.kz_rad_m)
    assert (len(saved_analyses(saved_run)), file_contents(saved_run)) == (2, raw)

    figure = operator.panel("Dispersion").figure
    assert share_of(LIGHT.purple_tint, pixels_of(figure.canvas), within=3) == 0
    panel.findChild(QComboBox, "reference").activated.emit(1)
    operator.settle()
    assert share_of(LIGHT.purple_tint, pixels_of(figure.canvas), within=3) > 0
    assert "bins that both resolve agree" in panel.agreement.text()

    figure.ask_to_save_data()
    operator.answer(operator.folder / "points")
    assert operator.is_told(f"Saved {operator.folder / 'points.csv'}.")
    with (operator.folder / "points.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    np.testing.assert_allclose([float(row["kz_rad_m"]) for row in rows], expected.points.kz_rad_m)
    assert [row["status"] for row in rows] == [Status(s).label for s in expected.points.status]


def test_an_adaptive_scan_is_mapped_as_it_truly_went(operator):
    operator.use(clear_waves(adaptive={"min_configurations": 4, "steady_visits": 1}))
    operator.editor(QCheckBox, "adaptive.enabled").click()
    assert operator.panel("Set-up").figures["Time"].text().startswith("≤")
    operator.click("Start")
    run = operator.scan_ends()
    visited = {visit.number for visit in run.visits}
    table = operator.panel("Map").figure.table()
    assert (run.state, operator.session.can_resume) == (RunState.FINISHED, False)
    assert set(table["configuration"][table["done"] == 1]) == visited
