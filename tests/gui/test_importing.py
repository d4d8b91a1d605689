import numpy as np
from PySide6.QtCore import Qt

from probelab.common import Position
from tests.importing.waves import recorded

VOLTS = recorded([0, 3, 7, 12], 4000, 1e8, (1e6, 8e6), 3e4)


def opened_with(operator, button, path):
    operator.menu("Import recordings")
    dialog = operator.dialog()
    operator.click(button)
    operator.answer(path)
    operator.wait(lambda: dialog.table.entries)
    return dialog


def imported_places(operator, dialog):
    operator.click("Import", dialog)
    operator.wait(lambda: operator.session.results.shown)
    return [
        configuration.position for configuration in operator.session.results.run.description.plan
    ]


def test_an_array_is_paired_with_the_probe_that_the_operator_chooses(operator):
    np.savez(operator.folder / "array.npz", u=VOLTS, dt=1e-8, y_mm=[0, 3, 7, 12])
    dialog = opened_with(operator, "I have an array's file…", operator.folder / "array.npz")
    assert "positions are from y_mm" in operator.texts(dialog)
    dialog.pairing.setCurrentText("Pair each with u[2]")
    assert imported_places(operator, dialog) == [Position(3, 180), Position(4, 0), Position(9, 0)]


def test_a_table_of_positions_is_given_its_recording(operator):
    np.savez(operator.folder / "array.npz", u=VOLTS[:3], dt=1e-8)
    (operator.folder / "probes.csv").write_bytes(b"y_cm\n0\n0.3\n0.7")
    dialog = opened_with(operator, "I have a manifest…", operator.folder / "probes.csv")
    assert "Choose the file of 3 rows" in operator.texts(dialog)
    operator.click("Choose file…")
    operator.answer(operator.folder / "array.npz")
    assert [place.spacing_mm for place in imported_places(operator, dialog)] == [3, 7, 4]


def test_a_manifest_is_shown_first_and_can_be_given_more_rows(operator):
    for name, rows in ("a", [0, 1]), ("b", [0, 2]):
        np.save(operator.folder / name, VOLTS[rows])
    manifest = operator.folder / "manifest.csv"
    manifest.write_bytes(b"y_mm,z_mm,file,sample_rate_hz,doubt\n0,3,a.npy,1e8,<b>Which?")
    dialog = opened_with(operator, "I have a manifest…", manifest)
    table = dialog.table
    assert operator.session.results.run is None
    assert "Check 1 row with a doubt" in operator.texts(dialog)
    assert "&lt;b&gt;" in table.data(table.index(0, 6), Qt.ItemDataRole.ToolTipRole)

    operator.click("Add row")
    assert not operator.button("Import", dialog).isEnabled()
    for column, text in enumerate(["7", "0", "b.npy"]):
        table.setData(table.index(1, column), text)
    assert imported_places(operator, dialog) == [Position(3, 90), Position(7, 0)]
