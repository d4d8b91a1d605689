import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# Tests run side by side, and idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data, kept beside the checkout and out of it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data folder ../shared/data is absent")
    return folder


@pytest.fixture(autouse=True)
def private_state(tmp_path_factory, monkeypatch):
    """Keep tests away from the user's homing records and window layout."""
    monkeypatch.setenv("PROBELAB_STATE_DIR", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def benches(monkeypatch):
    """The simulated test stands that the test goes on to make, which know what truly happened."""
    from probelab_simulators.bench import Bench

    made, build = [], Bench.__init__

    def recording(self, scene):
        build(self, scene)
        made.append(self)

    monkeypatch.setattr(Bench, "__init__", recording)
    return made


@pytest.fixture
def probelab(monkeypatch, capsys, tmp_path):
    """Run a command in this process, in tmp_path. Returns its status, output and error output."""
    from probelab.cli.app import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PROBELAB_DEBUG", raising=False)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["probelab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        captured = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=captured.out, err=captured.err)

    return run
