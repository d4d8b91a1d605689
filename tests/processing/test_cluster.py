import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple

import numpy as np
import psutil
import pytest

from probelab import analyze, run_scan
from probelab.processing import analyze_many, executors, open_executor, run_jobs
from probelab.processing.executors import WorkerError
from probelab.settings import Settings
from probelab.studies.dwell import Request, plan_scan
from probelab.studies.dwell.report import chances
from probelab.studies.paper.cases import Study
from probelab.studies.paper.trials import jobs_of, run_trial
from tests.sound_waves import sound_settings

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


def assert_same(remote, local):
    """A kernel that was just compiled may round otherwise than one loaded from the cache."""
    if isinstance(local, tuple):
        for pair in zip(remote, local, strict=True):
            assert_same(*pair)
    elif np.asarray(local).dtype.kind in "fc":
        np.testing.assert_allclose(remote, local, rtol=1e-6)
    else:
        np.testing.assert_equal(remote, local)


@pytest.fixture(scope="module")
def address():
    with loopback_cluster(2) as cluster:
        yield cluster.scheduler_address


@pytest.mark.slow
def test_planning_on_a_cluster_that_loses_a_worker_equals_the_local_plan(address):
    killed = []

    def kill_a_worker(doing, share):
        if share > 0.5 and not killed:
            with distributed.Client(address, set_as_default=False) as client:
                killed.append(min(client.run(os.getpid).values()))
            psutil.Process(killed[0]).kill()

    settings, request = (
        sound_settings(),
        Request(configurations=[8], segment_samples=[100], target=0.6, scans=2),
    )
    with ThreadPoolExecutor(1) as here, open_executor(address) as there:
        local = plan_scan(settings, here, request)
        remote = plan_scan(settings, there, request, on_progress=kill_a_worker)
    assert killed
    assert chances(remote) == chances(local)
    assert remote.recommended.settings == local.recommended.settings


def test_the_benchmarks_trials_on_a_cluster_equal_the_local_ones(address):
    small = Settings().changed(
        layout={"spacings_mm": [3, 4], "angles_deg": [0, 90]},
        analysis={"grid_points": 201, "f_max_hz": 2e6},
    )
    jobs = jobs_of(Study.of(small, quick=True))[-2:]
    with open_executor(address) as executor:
        for job, remote in zip(jobs, run_jobs(executor, run_trial, jobs), strict=True):
            assert_same(astuple(remote), astuple(run_trial(job)))


def test_reprocessing_on_a_cluster_equals_the_local_analysis(address, tmp_path):
    runs = [run_scan(sound_settings(snr), tmp_path / str(snr)).folder for snr in (1, 10)]
    results = dict(analyze_many(runs, scheduler=address))
    for run in runs:
        assert_same(astuple(results[run].points), astuple(analyze(run).points))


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
