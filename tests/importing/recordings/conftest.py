import pytest

from probelab.importing.recordings import read_recording


@pytest.fixture
def read(tmp_path):
    """Return the traces of some text or bytes, saved under a name that tells nothing."""

    def read(contents, name="recording.bin"):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_recording(path).traces

    return read
