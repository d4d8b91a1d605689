import os
import subprocess
import sys
import time
from concurrent.futures import Executor, ThreadPoolExecutor

import psutil
import pytest

from probelab.common import SettingsError
from probelab.processing import as_finished, open_executor, run_jobs
from probelab.processing.executors import WorkerError
from tests.support import wait_until


@pytest.fixture(scope="module")
def local():
    with open_executor(workers=2) as executor:
        yield executor


def test_results_come_in_the_order_of_the_jobs(local):
    shares = []
    results = run_jobs(local, abs, range(0, -20, -1), "Folding", lambda _, s: shares.append(s))
    assert isinstance(local, Executor)
    assert results == list(range(20))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_a_result_is_yielded_while_an_earlier_job_still_runs(local, tmp_path):
    def job(waits):
        while waits and not (tmp_path / "go").exists():
            time.sleep(0.01)

    finished = as_finished(local, job, [True, False])
    assert next(finished) == (1, None)
    (tmp_path / "go").touch()
    assert list(finished) == [(0, None)]


def test_the_error_of_a_job_reaches_the_caller(local):
    def refuse(job):
        raise SettingsError(f"job {job}")

    with pytest.raises(SettingsError, match="job 7"):
        run_jobs(local, refuse, [7])


def test_a_lost_local_worker_loses_nothing(local, tmp_path):
    def die_once(job):
        if job == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return job**2

    assert run_jobs(local, die_once, range(12)) == [job**2 for job in range(12)]
    assert (tmp_path / "died").exists()


def test_a_job_that_kills_every_worker_is_given_up():
    with open_executor(workers=1) as executor, pytest.raises(WorkerError, match="3 times in a row"):
        run_jobs(executor, os._exit, [1])


def test_cancelling_is_quiet_and_does_not_wait_for_running_jobs(tmp_path):
    script = """
import time
from pathlib import Path
from probelab.processing.executors import open_executor, run_jobs

def hang(job):
    Path("started").touch()
    time.sleep(3600)

def cancel(doing, share):
    if Path("started").exists():
        raise SystemExit

with open_executor(workers=1) as executor:
    run_jobs(executor, hang, range(50), on_progress=cancel)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_no_jobs_give_no_results():
    with ThreadPoolExecutor(1) as executor:
        assert run_jobs(executor, abs, []) == []


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from probelab.processing.executors import open_executor, run_jobs\n"
        "print('start')\n"
        "with open_executor(workers=1) as executor:\n"
        "    print(run_jobs(executor, lambda job: job + 1, [1, 2]))\n",
        encoding="utf-8",
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["start", "[2, 3]"]
    assert not done.stderr


def test_workers_end_when_their_parent_is_killed():
    script = (
        "import os, time; from probelab.processing import open_executor\n"
        "with open_executor(workers=1) as pool:\n"
        "    pid = pool.submit(os.getpid).result(); job = pool.submit(time.sleep, 600)\n"
        "    print(pid, flush=True); job.result()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, 30)
