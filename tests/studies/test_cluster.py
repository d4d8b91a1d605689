import os
import socket
import sys

import pytest

from probelab.studies import executors
from probelab.studies.executors import WorkerError, open_executor, run_jobs

distributed = pytest.importorskip("distributed")


def loopback_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def address():
    with loopback_cluster(2) as cluster:
        yield cluster.scheduler_address


def test_a_lost_worker_loses_nothing(address, tmp_path):
    def die_once(job):
        if job == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return job**2

    with open_executor(address) as executor:
        assert run_jobs(executor, die_once, range(12)) == [job**2 for job in range(12)]
    assert (tmp_path / "died").exists()


def test_workers_with_another_version_are_refused(address, monkeypatch):
    monkeypatch.setattr(executors, "__version__", "0.0.0.1")
    with pytest.raises(WorkerError, match=r"need probelab 0\.0\.0\.1"), open_executor(address):
        pass


def test_a_scheduler_without_workers_is_refused():
    with (
        loopback_cluster(0) as cluster,
        pytest.raises(WorkerError, match="has no workers"),
        open_executor(cluster.scheduler_address, timeout_s=2),
    ):
        pass


def test_an_address_where_nothing_answers_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(WorkerError, match=address), open_executor(address, timeout_s=0.2):
            pass


@pytest.mark.parametrize("text", ["", "carrier-pigeon://127.0.0.1"])
def test_a_malformed_address_is_refused(text):
    with pytest.raises(WorkerError, match="No Dask scheduler answers"), open_executor(text):
        pass


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(WorkerError, match="`cluster` extra"), open_executor("127.0.0.1"):
        pass
