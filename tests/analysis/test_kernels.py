import runpy

import numba.core.caching
import pytest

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
