import numpy as np
import scipy.io

from probelab.common import Position
from probelab.storage import Run
from probelab_gui.theme import LIGHT
from tests.gui.driving import clear_waves, pixels_of, share_of


def test_a_folder_of_recordings_is_corrected_imported_and_shown(operator, saved_run):
    folder, visits = operator.folder / "scope", Run.open(saved_run).visits[:3]
    folder.mkdir()
    for name, visit in zip(["3mm_0deg", "3p7mm_20deg", "last"], visits, strict=True):
        np.save(folder / name, visit.volts())
    operator.menu("Import recordings")
    dialog = operator.dialog()
    operator.click("Choose folder…")
    operator.answer(folder)
    operator.wait(lambda: dialog.table.entries)
    assert "Fill in the spacing and angle of 1 row" in operator.texts(dialog)

    table = dialog.table
    assert not table.setData(table.index(2, 0), "4,6")
    table.setData(table.index(2, 0), "4.6")
    table.setData(table.index(2, 1), "35")
    dialog.view.selectRow(0)
    operator.wait(lambda: "10,000 samples at an unknown rate" in operator.texts(dialog))
    operator.click("Import", dialog)
    operator.wait(lambda: dialog.long_task.failure)
    assert dialog.long_task.failure.startswith("The table, line 2")

    table.setData(table.index(0, 5), "20")
    operator.click("Import", dialog)
    operator.wait(lambda: operator.session.results.shown)
    run = operator.session.results.run
    assert [c.position for c in run.description.plan] == [
        Position(3, 0),
        Position(3.7, 20),
        Position(4.6, 35),
    ]
    np.testing.assert_allclose(run.visits[2].volts(), visits[2].volts())
    assert len(list(folder.iterdir())) == 3


def test_a_report_and_an_export_are_written(opened, saved_run):
    opened.menu("Write report")
    opened.click("Write report")
    assert opened.is_told(f"Saved {saved_run / 'report.html'}.")
    assert "&lt;b&gt;Ada" in (saved_run / "report.html").read_text(encoding="utf-8")
    opened.click("Close")
    opened.menu("Export result")
    opened.answer(opened.folder / "result.mat")
    assert opened.is_told("result.mat")
    saved = scipy.io.loadmat(opened.folder / "result.mat")["kz_rad_m"].ravel()
    np.testing.assert_array_equal(saved, opened.session.results.shown.result.points.kz_rad_m)


def test_a_designed_layout_goes_into_the_set_up(operator):
    operator.use(clear_waves())
    operator.menu("Design a layout")
    dialog = operator.dialog()
    operator.type("configurations", "6", dialog)
    assert not operator.button("Use this layout").isEnabled()
    operator.click("Design", dialog)
    operator.wait(lambda: dialog.proposal)
    assert share_of(LIGHT.orange, pixels_of(dialog), within=40) > 0
    positions = dialog.proposal.designed.positions
    operator.click("Use this layout")
    operator.settle()
    assert len(positions) == 6
    assert {c.position for c in operator.session.setup.review.plan} == set(positions)


def test_a_planned_dwell_goes_into_the_set_up(operator):
    operator.use(clear_waves())
    operator.click("Plan the dwell…")
    dialog = operator.dialog()
    wishes = {"target": "0.5", "segment_samples": "200", "configurations": "8", "scans": "1"}
    for key, text in (wishes | {"max_dwell_s": "0.001"}).items():
        operator.type(key, text, dialog)
    operator.click("Plan", dialog)
    operator.wait(lambda: dialog.findings)
    assert share_of(LIGHT.blue, pixels_of(dialog.figure.canvas), within=60) > 0
    dwell_s = dialog.findings.plan.recommended.dwell_s
    operator.click("Use this plan")
    assert operator.session.setup.settings.acquisition.duration_s == dwell_s != 5e-4
