import re
import shutil

import matplotlib.image
import pytest
from PySide6.QtWidgets import QCheckBox

from probelab import reports
from probelab_gui.theme import LIGHT
from probelab_gui.widgets.figure import Figure
from probelab_gui.widgets.printing import PrintDialog
from tests.gui.driving import share_of


def test_a_plot_is_saved_in_the_format_that_its_name_asks_for(opened):
    figure = opened.panel("Dispersion").figure
    for name in "plot.pdf", "plot.svg", "plot":
        figure.ask_to_save_image()
        opened.answer(opened.folder / name)
        assert opened.is_told(name if "." in name else "plot.png")
    pdf = (opened.folder / "plot.pdf").read_bytes()
    assert (pdf.startswith(b"%PDF"), b"/Subtype /Image" in pdf) == (True, False)
    assert "<svg" in (opened.folder / "plot.svg").read_text("utf-8")
    image = matplotlib.image.imread(opened.folder / "plot.png")[..., :3] * 255
    assert share_of(reports.BLUE, image) > 0


def test_width_limits_and_theory_are_chosen_with_a_preview(opened):
    opened.panel("Dispersion").figure.ask_how_to_print()
    dialog = opened.dialog(PrintDialog)
    opened.choose("columns", "1", dialog)
    opened.type("x_limits", "4, 1", dialog)
    assert not opened.button("Save…", dialog).isEnabled()
    opened.type("x_limits", "1, 4", dialog)
    opened.editor(QCheckBox, "theory", dialog).click()
    opened.wait(lambda: not dialog.sheet.picture.isNull())
    main, axial = dialog.printable.figure().axes
    assert main.get_xlim() == (1, 4)
    assert "theory" in [line.get_label() for line in main.lines]
    assert axial.get_position().width < 0.3 * main.get_position().width
    opened.click("Save…", dialog)
    opened.answer(opened.folder / "paper")
    assert opened.is_told("paper.pdf")
    width_pt = re.search(rb"MediaBox \[ 0 0 ([\d.]+)", (opened.folder / "paper.pdf").read_bytes())[
        1
    ]
    assert float(width_pt) / 72 * 25.4 == pytest.approx(86, abs=1)


@pytest.mark.slow
def test_every_other_plot_prints_on_white_from_the_dark_theme(opened):
    opened.menu("Dark")
    opened.session.results.choose_frequency(8e5)
    figures = [
        figure
        for title in ("Signals", "Rivals", "History", "Map")
        for figure in opened.panel(title).findChildren(Figure)
    ]
    assert len(figures) == 8
    for figure in figures:
        printed = figure.printable().figure()
        axes, own = printed.axes[0], figure.axes[0]
        assert axes.get_xlim() == pytest.approx(own.extent()[0])
        assert axes.lines or axes.images
    coherence = next(f for f in figures if f.objectName() == "Coherence").printable().figure()
    assert reports.render(coherence, "pdf").startswith(b"%PDF")
    assert coherence.axes[0].lines[0].get_color() == LIGHT.text


def test_many_runs_are_printed_whatever_their_names(operator, saved_run):
    runs = [shutil.copytree(saved_run, operator.folder / f"$x^$ {n}") for n in range(7)]
    operator.session.library.compare(runs)
    operator.wait(lambda: operator.session.library.comparison)
    operator.panel("Comparison").overlay.ask_to_save_image()
    operator.answer(operator.folder / "many.pdf")
    assert operator.is_told("many.pdf")
    assert (operator.folder / "many.pdf").read_bytes().startswith(b"%PDF")
