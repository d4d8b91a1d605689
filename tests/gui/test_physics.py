import numpy as np
import pytest

from probelab.scan import run_scan
from probelab.settings import Settings
from probelab_gui.model.theory import Theory
from probelab_gui.tasks.setup import review_plan
from tests.breathing_waves import breathing_settings
from tests.gui.driving import pixels_of


def test_the_curves_panel_gives_velocities_and_says_what_cannot_be_known(opened):
    panel = opened.panel("Curves")
    opened.wait(lambda: panel.curves.table)
    assert np.median(panel.curves.table()["direction_deg"]) == pytest.approx(90, abs=1)
    assert "δn/n cannot be known" in opened.texts(panel)


def test_the_set_up_warns_of_wavenumbers_that_the_tips_cannot_see():
    settings = Settings().changed(analysis={"calibration": {"probe1": {"tip_diameter_mm": 0.5}}})
    assert "cannot see wavenumbers above 7.48 krad/m" in review_plan(settings).warnings[-1]


def test_calibrating_declares_the_channels_ratio_in_the_set_up(operator):
    noise, path = np.random.default_rng(0).normal(size=8000), operator.folder / "tee.csv"
    rows = np.column_stack([np.arange(8000) / 25e6, noise, 0.5 * noise])
    np.savetxt(path, rows, "%.9g", ",", header="Time (s),CH1 (V),CH2 (V)", comments="")
    operator.click("Calibrate channels…", operator.panel("Plasma"))
    operator.answer(path)
    setup = operator.session.setup
    operator.wait(lambda: setup.settings.analysis.calibration.relative_response)
    assert setup.settings.analysis.calibration.relative_response[5][1:] == (0.5, 0)


@pytest.mark.slow
def test_the_operator_fits_the_plasma_and_slides_through_the_cycle(operator):
    operator.session.open(run_scan(breathing_settings(0.1), operator.folder / "run").folder)
    operator.settle()
    plasma = operator.panel("Plasma")
    operator.type("ion_mass_u", "83.798", plasma)
    operator.wait(lambda: operator.button("Fit the plasma", plasma).isEnabled())
    operator.click("Fit the plasma", plasma)
    operator.wait(lambda: "ion-acoustic relation fits" in plasma.verdict.text())
    assert "distance" in operator.panel("Curves").fit.table()
    assert "theory" in operator.panel("Dispersion").figure.key.entries
    assert Theory(operator.session).draft.checked.plasma.ion_mass_u == 83.798, "it is remembered"

    operator.click("Sort by breathing", plasma)
    cycle = operator.panel("Breathing")
    operator.wait(lambda: "swings by" in cycle.facts.text())
    before = pixels_of(cycle.figure.canvas.viewport())
    cycle.slider.setValue(4)
    operator.settle()
    assert cycle.phase.text() == "Phase 180°"
    assert not np.array_equal(before, pixels_of(cycle.figure.canvas.viewport()))
