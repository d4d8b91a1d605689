import runpy
import threading

import numba.core.caching
import numpy as np
import pytest

from probelab.analysis import kernels

SOURCE = "from probelab.analysis.kernels import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "module.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "module.py"), run_name=__name__)["twice"]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_an_empty_cache_file_is_replaced(tmp_path, load, pattern):
    load()(1)
    (cached,) = tmp_path.rglob(pattern)
    cached.write_bytes(b"")
    assert load()(2) == 4
    assert cached.stat().st_size


def test_a_kernel_needs_no_folder_that_can_be_written(load, monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    assert load()(2) == 4


@pytest.mark.parametrize("threads", [1, 3])
def test_work_begun_early_is_done_once_wherever_it_is_finished(monkeypatch, threads):
    monkeypatch.setattr(kernels, "THREADS", threads)
    times = np.zeros(1000, dtype=int)

    def work(part):
        times[part] += 1

    with kernels.begun(work, len(times), 7) as finish:
        finish()
    assert np.all(times == 1)


def test_work_begun_early_is_dropped_with_its_block_and_its_errors_are_not(monkeypatch):
    monkeypatch.setattr(kernels, "THREADS", 2)
    started, parts = threading.Event(), []

    def work(part):
        parts.append(part)
        started.set()
        threading.Event().wait(0.05)
        raise ValueError("no good")

    with kernels.begun(work, 1000, 1):
        assert started.wait(10)
    assert 1 <= len(parts) < 100
    with kernels.begun(work, 2, 1) as finish, pytest.raises(ValueError, match="no good"):
        finish()
