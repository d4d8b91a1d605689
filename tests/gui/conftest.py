import shutil
from contextlib import ExitStack, closing

import pytest

from probelab.instruments import KINDS, Scene
from probelab.instruments.plugins import find_emulator, find_plugin
from probelab.scan import run_scan
from probelab.settings import Settings
from probelab_gui.background.workers import Workers
from probelab_gui.launch import open_window
from probelab_simulators.bench import Bench
from tests.drivers.rigs import DIGITIZERS, STAGES
from tests.gui.driving import Operator, clear_waves


@pytest.fixture(scope="session")
def workers(tmp_path_factory):
    """Child processes take seconds to start, so the tests share them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PROBELAB_STATE_DIR", str(tmp_path_factory.mktemp("state")))
        shared = Workers()
    with closing(shared):
        yield shared


@pytest.fixture
def operator(qtbot, workers, tmp_path, monkeypatch):
    """The operator of a new window, which saves its runs under tmp_path."""
    monkeypatch.chdir(tmp_path)
    with open_window(workers) as window:
        window.resize(1366, 730)
        window.activateWindow()
        qtbot.wait(1)
        window.docks.share_room()
        yield Operator(window, qtbot, tmp_path)
    qtbot.waitUntil(
        lambda: workers.instruments.deliver() or not workers.instruments.busy, timeout=60_000
    )


@pytest.fixture(scope="session")
def _first_run(tmp_path_factory):
    notes = {"operator": "<b>Ada</b>", "notes": "<img src=x> &amp; 100%"}
    return run_scan(clear_waves(run=notes), tmp_path_factory.mktemp("runs") / "first").folder


@pytest.fixture
def saved_run(_first_run, tmp_path):
    """A finished dry run of clear waves, which the test may change."""
    return shutil.copytree(_first_run, tmp_path / "a&b run")


@pytest.fixture
def opened(operator, saved_run):
    """The operator, with that run on screen."""
    operator.session.open(saved_run)
    operator.settle()
    return operator


@pytest.fixture
def lab(request):
    """Settings that name emulators on loopback as if they were hardware, and their true state."""
    tables = {
        "digitizer": {"driver": "lecroy", **DIGITIZERS["lecroy"]},
        "stage": {"driver": "newport", **STAGES["newport"]},
    }
    tables["stage"]["insertion"] = {"axis": 3}
    scene = Scene(
        Settings.checked(clear_waves(**getattr(request, "param", {})).model_dump() | tables)
    )
    with ExitStack() as stack:
        for kind in KINDS:
            choice = getattr(scene.settings, kind)
            options = find_plugin(kind, choice).settings(choice.options)
            tables[kind] |= stack.enter_context(find_emulator(choice.driver)(options, scene))
            assert "::127." in tables[kind]["address"]
            tables[kind]["timeout_s"] = 60
        yield scene.settings.changed(**tables), scene.shared(Bench)
