"""The docstrings of the public names, whose examples run beside a settings file and two runs."""

import doctest
import inspect
import re
import shutil

import pytest

import probelab
from probelab.studies.dwell import Request
from tests.breathing_waves import breathing_settings
from tests.reports.scans import short_scan

NAMES = [name for name in probelab.__all__ if name != "__version__"]
BREATHING = {"analyze_breathing", "fit_plasma"}
SLOW = BREATHING | {
    "analyze_many",
    "plan_dwell",
    "reproduce_paper",
    "write_comparison",
    "write_report",
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    probelab.save_settings(short_scan(), folder / "lab.toml")
    for name, volts in ("first", 300), ("second", 350):
        settings = short_scan(run={"operating_point": {"discharge_voltage_v": volts}})
        probelab.run_scan(settings, folder / "runs" / name)
    return folder


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in NAMES]
)
def test_each_public_name_has_an_example_that_works(name, lab, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(lab, tmp_path / "lab"))
    if name in BREATHING:
        probelab.run_scan(breathing_settings(), "breathing-run")
    found = doctest.DocTestFinder().find(
        getattr(probelab, name), name, globs={"probelab": probelab}
    )
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    for examples in found:
        runner.run(examples)
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("name", [name for name in NAMES if name.islower()])
def test_each_public_function_names_and_describes_all_its_parameters(name):
    function = getattr(probelab, name)
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\w.*", section)))
    parameters = inspect.signature(function).parameters
    assert sorted(described) == sorted(parameters)
    assert all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values())


def test_every_planning_option_is_a_keyword():
    assert set(Request.model_fields) <= set(inspect.signature(probelab.plan_dwell).parameters)
