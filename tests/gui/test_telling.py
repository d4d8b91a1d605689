"""What the window says must be true of what it shows."""

import numpy as np
from PySide6.QtWidgets import QPlainTextEdit, QTabBar

from probelab import analyze, run_scan
from probelab_gui.dialogs.help import HelpDialog
from tests.gui.driving import clear_waves, pixels_of, place_of
from tests.support import noise_codes, save_run, small_settings


def test_the_first_screen_shows_no_panel_that_was_not_asked_for(operator):
    bars = [
        bar for bar in operator.window.findChildren(QTabBar) if not bar.visibleRegion().isEmpty()
    ]
    tabs = {bar.tabText(index) for bar in bars for index in range(bar.count())}
    assert "Set-up" in tabs
    assert not tabs & {"Campaign", "Theory", "Runs", "Comparison"}
    operator.menu("Words")
    assert "z is azimuthal" in operator.texts(operator.dialog(HelpDialog))


def test_hardware_is_never_promised_to_stand_still(operator, lab):
    assert "nothing moves" in operator.panel("Dispersion").figure.blank.text()
    operator.use(lab[0])
    assert "nothing moves" not in operator.panel("Dispersion").figure.blank.text()


def test_slow_measured_data_have_their_own_units_and_no_dry_run_badge(operator):
    analysis = {"segment_samples": 100, "f_max_hz": 80, "k_max_rad_m": 2}
    recordings = [[noise_codes(seed)] for seed in range(7)]
    run = save_run(operator.folder / "slow", recordings, small_settings(analysis=analysis), 800)
    operator.session.open(run)
    operator.settle()
    assert operator.button("MEASURED DATA")
    assert operator.button("Start a dry run")
    assert "dry run" not in operator.window.windowTitle()
    axes = operator.panel("Dispersion").figure.axes[0]
    assert axes.plot.getAxis("bottom").labelText == "k<sub>z</sub>, azimuthal (rad/m)"
    assert axes.y.unit == operator.panel("Convergence").table.horizontalHeaderItem(0).text() == "Hz"


def test_a_failure_keeps_its_cause_and_resume_stands_out(operator):
    operator.use(clear_waves(simulation={"faults": {"fail_after_captures": 0}}))
    operator.click("Start")
    operator.scan_ends()
    cause = operator.is_told("Configuration 1")
    operator.click("Dismiss")
    assert cause.splitlines()[0] in operator.texts(operator.window.banner)
    roles = [operator.button(text).property("role") for text in ("Resume…", "Start")]
    assert roles == ["primary", ""]
    operator.use(clear_waves())
    assert "failed" not in operator.texts(operator.window.banner)


def test_opening_loads_the_saved_result_and_ends_a_comparison_of_another_run(opened, saved_run):
    results = opened.session.results
    assert results.shown.result.path.parent == saved_run / "results"
    results.compare_with(results.shown)
    opened.session.open(analyze(saved_run, estimator="paper").path)
    opened.settle()
    assert (results.shown.result.inversion.settings.estimator, bool(results.reference)) == (
        "paper",
        True,
    )
    opened.session.open(run_scan(small_settings(), opened.folder / "other").folder)
    opened.settle()
    assert results.reference is None


def test_error_bars_span_the_intervals(opened):
    figure, points = opened.panel("Dispersion").figure, opened.session.results.shown.result.points
    row = np.flatnonzero(points.status == 2)[3]
    kz, sigma, f = (c[row] for c in (points.kz_rad_m, points.kz_sigma_rad_m, points.frequency_hz))
    axes = figure.axes[0]
    opened.click("Truth")
    opened.click("Spectrum")
    axes.view.setXRange(*axes.x.place(kz + sigma * np.array([-2, 2])), padding=0)
    axes.view.sigRangeChangedManually.emit([True, False])
    opened.settle()
    opened.qtbot.wait(30)
    picture = pixels_of(figure.canvas.viewport())

    def is_dark(share):
        place = place_of(figure, axes, kz + share * sigma, f)
        return picture[place.y() - 1 : place.y() + 2, place.x()].min() < 150

    assert [is_dark(share) for share in (-1.3, -0.8, 0.8, 1.3)] == [False, True, True, False]


def test_a_designed_layout_can_be_edited(operator):
    operator.use(clear_waves())
    page = operator.editor(QPlainTextEdit, "layout.points")
    assert page.toPlainText().startswith("3, 0\n3.7, 20\n")
    page.appendPlainText("4, 10")
    operator.settle()
    assert len(operator.session.setup.settings.layout.points) == 9
    operator.type("acquisition.duration_s", "0")
    assert operator.session.setup.objection == "Acquisition ▸ Dwell: Must be above 0 ms."


def test_the_badge_follows_measured_data_in_the_browser_and_the_comparison(opened):
    session, recordings = opened.session, [[noise_codes(seed)] for seed in range(7)]
    settings = small_settings(analysis={"segment_samples": 100, "f_max_hz": 80, "k_max_rad_m": 2})
    measured = save_run(opened.folder / "measured", recordings, settings, 800)
    analyze(measured).save()
    session.open(opened.folder)
    opened.wait(lambda: session.library.table.rowCount() == 2)
    browser = opened.panel("Runs")
    assert opened.button("DRY RUN")
    browser.search.setText("measured")
    browser.view.selectRow(0)
    assert opened.button("MEASURED DATA")
    opened.panel("Dispersion")
    assert opened.button("DRY RUN")
    opened.panel("Runs").search.clear()
    opened.click("Compare 2 runs")
    opened.wait(lambda: session.library.comparison)
    opened.settle()
    assert opened.button("MEASURED DATA")
    opened.panel("Dispersion")
    assert opened.button("DRY RUN")
