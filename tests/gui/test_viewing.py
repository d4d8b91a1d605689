import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QComboBox, QLabel, QListWidget

from probelab.processing import saved_analyses
from probelab.scan import run_scan
from probelab_gui.launch import open_window
from probelab_gui.theme import DARK, LIGHT
from probelab_gui.widgets.thinning import MOST_MARKS, visible_few
from tests.gui.driving import clear_waves, is_coloured, pixels_of, place_of, share_of


def ink(figure):
    return 1 - share_of(LIGHT.surface, pixels_of(figure.canvas))


def test_a_click_on_a_frequency_shows_its_peak_and_phases(opened, qtbot):
    figure = opened.panel("Dispersion").figure
    place = place_of(figure, figure.axes[0], -3000, 8e5)
    figure.canvas.scene().sigMouseMoved.emit(figure.canvas.mapToScene(place))
    kz, f = (float(part.split()[1]) for part in figure.readout.text().split(","))
    assert (kz, f) == pytest.approx((-3, 0.8), abs=0.05)
    qtbot.mouseClick(figure.canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    panel = opened.window.docks.panels["Rivals"]
    opened.wait(lambda: panel.detail)
    opened.settle()

    assert panel.detail.frequency_hz == 8e5
    ky, kz = panel.detail.rivals.k_rad_m[0]
    place = place_of(panel.plane, panel.plane.axes[0], kz, ky)
    assert share_of(LIGHT.good, pixels_of(panel.plane.canvas.viewport())[place.y(), place.x()]) == 1
    assert share_of(LIGHT.orange, pixels_of(panel.plane.canvas), within=40) > 0
    phases = panel.phases.table()
    assert (
        np.abs(np.angle(np.exp(1j * (phases["measured_rad"] - phases["fitted_rad"])))).max() < 0.3
    )
    assert share_of(LIGHT.good, pixels_of(panel.phases.canvas), within=40) > 0


def test_the_signals_of_any_configuration_are_drawn_on_linked_frequency_axes(opened):
    panel = opened.panel("Signals")
    choice = panel.findChild(QComboBox, "visit")
    choice.setCurrentIndex(3)
    choice.activated.emit(3)
    opened.settle()
    volts = opened.session.results.run.visits[2].volts()
    np.testing.assert_array_equal(panel.figures["Waveforms"].table()["probe2_v"], volts[1])
    assert min(map(ink, panel.figures.values())) > 0.02
    assert ink(panel.figures["Beall map"]) > 0.4

    spectra = panel.figures["Spectra"].axes[0].view
    spectra.setXRange(0.5, 1.0, padding=0)
    spectra.sigRangeChangedManually.emit([True, False])
    for axes in opened.panel("Dispersion").figure.axes:
        assert axes.view.viewRange()[1] == pytest.approx([0.5, 1.0])
    opened.click("Show all", opened.panel("Dispersion"))
    assert spectra.viewRange()[0] == pytest.approx([0, 2])


def test_the_theory_curve_follows_its_plasma(opened):
    figure = opened.panel("Dispersion").figure
    opened.click("Edit theory…")
    opened.settle()

    def blue_on_the_left():
        picture = pixels_of(figure.canvas.viewport())
        left = picture[:, : place_of(figure, figure.axes[0], -500, 0).x()]
        return np.count_nonzero(left[..., 2] - left[..., 0] > 60)

    before = blue_on_the_left()
    opened.type("waves.direction_deg", "-90", opened.panel("Theory"))
    opened.settle()
    assert figure.isVisible()
    assert not figure.visibleRegion().isEmpty(), "the editor stands beside the curve"
    assert blue_on_the_left() > before + 100


def test_collinear_baselines_show_one_component_and_say_so(operator):
    settings = clear_waves(layout={"points": [(3, 90), (3.7, 90), (4.9, 90)]})
    operator.session.open(run_scan(settings, operator.folder / "line").folder)
    operator.settle()
    operator.session.results.choose_frequency(8e5)
    assert not {"ky_rad_m", "kz_rad_m"} & set(operator.panel("Rivals").plane.table())
    figure = operator.panel("Dispersion").figure
    assert "the rest of k is unknown" in figure.caption.text()
    assert not figure.axes[1].plot.isVisible()


def test_doubtful_points_are_never_drawn_like_measurements(operator):
    settings = clear_waves(layout={"points": [(4, 0), (4, 90)]})
    operator.session.open(run_scan(settings, operator.folder / "two").folder)
    operator.settle()
    operator.click("Truth")
    figure, points = (
        operator.panel("Dispersion").figure,
        operator.session.results.shown.result.points,
    )
    doubtful, picture = points.status == 1, pixels_of(figure.canvas.viewport())
    assert doubtful.sum() > 5
    assert "ambiguous" in figure.key.entries
    for kz, frequency_hz in zip(
        points.kz_rad_m[doubtful], points.frequency_hz[doubtful], strict=True
    ):
        assert not is_coloured(picture, place_of(figure, figure.axes[0], kz, frequency_hz))
    assert operator.window.banner.headline.text() == "Not converged"
    assert "Try other baselines" in operator.panel("Convergence").advice.text()


def test_a_dropped_run_opens_and_its_notes_stay_text(operator, saved_run):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(saved_run)])
    left, plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    operator.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, left, plain))
    operator.settle()
    assert (
        "Operator: <b>Ada</b>\n<img src=x> &amp; 100%" in operator.panel("Run").page.toPlainText()
    )
    assert {label.textFormat() for label in operator.window.findChildren(QLabel)} == {
        Qt.TextFormat.PlainText
    }
    assert operator.session.preferences.recent == [saved_run]


def test_a_damaged_run_is_a_message_and_can_be_analysed_without_the_damage(operator, saved_run):
    (saved_run / "configurations" / "003.h5").write_bytes(b"not HDF5")
    operator.session.open(saved_run)
    assert operator.is_told("003.h5 is damaged")
    panel = operator.panel("Reprocess")
    assert operator.window.banner.headline.text() == "Analysis failed"
    panel.findChild(QListWidget).item(2).setCheckState(Qt.CheckState.Unchecked)
    operator.click("Recompute")
    operator.wait(lambda: operator.session.results.shown)
    assert operator.session.results.shown.result.verdict.configurations == 7


def test_a_refused_or_cancelled_analysis_leaves_the_result_on_screen(opened, saved_run):
    panel, before = opened.panel("Reprocess"), opened.session.results.shown
    opened.type("segment_samples", "1e6", panel)
    opened.click("Recompute")
    assert opened.is_told("Too few segments")
    opened.type("segment_samples", "5000", panel)
    opened.click("Also the verdict")
    opened.click("Recompute")
    opened.click("Cancel", panel)
    opened.settle()
    assert opened.session.results.shown is before
    assert len(saved_analyses(saved_run)) == 1


def test_the_theme_and_the_places_of_panels_are_remembered(opened, workers):
    opened.menu("Dark")
    figure = opened.panel("Dispersion").figure
    assert share_of(DARK.surface, pixels_of(figure)) > 0.6
    assert share_of(DARK.surface, pixels_of(figure.canvas)) > 0.6
    opened.window.docks.docks["Log"].close()
    opened.window.close()
    with open_window(workers) as again:
        assert share_of(DARK.surface, pixels_of(again)) > 0.5
        assert not again.docks.docks["Log"].isVisible()
        again.docks.reset()
        assert again.docks.docks["Log"].isVisible()


def test_every_panel_fits_a_small_screen(opened):
    opened.session.log.warn("long " * 1000 + "x" * 1000)
    for title in opened.window.docks.panels:
        opened.panel(title)
    least = opened.window.minimumSizeHint()
    assert (least.width() <= 1366, least.height() <= 700) == (True, True), least


def test_thinning_many_points_keeps_the_lone_ones():
    crowd = np.random.default_rng(0).normal(0.5, 0.08, (50_000, 2))
    points, view = (
        np.vstack([crowd, (0.02, 0.97), (np.nan, 0.5), (3, 3)]),
        np.array([[0, 1], [0, 1.0]]),
    )
    kept = visible_few(points, view)
    assert MOST_MARKS / 3 < len(kept) <= MOST_MARKS
    assert set(kept) & {50_000, 50_001, 50_002} == {50_000}
