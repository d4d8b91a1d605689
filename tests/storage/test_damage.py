"""No command destroys samples, none hangs on a damaged file, and none takes it for sound."""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

from probelab import Run, save_settings, verify_run
from probelab.common import RunError
from probelab.storage import RunWriter, write_rows
from tests.support import noise_codes, save_run, small_settings

FLIPS = """
import sys
from pathlib import Path
from probelab import Run
folder = Path(sys.argv[1])
path = folder / sys.argv[2]
whole, sound = path.read_bytes(), Run.open(folder)
heap = whole.index(b"GCOL")
lengths = [heap + 8, heap + 24, whole.index(b"probelab", heap) + 16, whole.index(b'{"run"') - 8]
for place in (length + byte for length in lengths for byte in (0, 1)):
    for bit in range(8):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << bit]) + whole[place + 1 :])
        run = Run.open(folder)
        assert run.damage or run.index_fault or run.description == sound.description
"""


@pytest.fixture
def folder(tmp_path):
    return save_run(tmp_path / "run", [[noise_codes(n)] for n in range(3)])


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "released")


def recover(folder):
    with RunWriter.reopen(Run.open(folder)) as writer:
        return writer.recover()


@pytest.mark.parametrize("harm", [lambda data: data[:-100], lambda data: data[:-1] + b"?"])
def test_a_sound_partial_file_replaces_its_damaged_twin(folder, harm):
    path = folder / "configurations/002.h5"
    shutil.copy(path, f"{path}.partial")
    path.write_bytes(harm(path.read_bytes()))
    assert len(recover(folder)) == 1
    verification = verify_run(folder)
    assert (verification.ok, len(verification.run.visits)) == (True, 3)
    assert (next(verification.run.visits[1].blocks(0)) == noise_codes(1)).all()


def test_a_partial_file_is_deleted_only_if_its_samples_are_saved_elsewhere(folder):
    files = folder / "configurations"
    shutil.copy(files / "001.h5", files / "001.h5.partial")
    (files / "002.h5.partial").write_bytes(b"who knows")
    recover(folder)
    assert sorted(path.name for path in files.iterdir()) == ["001.h5", "002.h5", "003.h5"]
    assert [path.read_bytes() for path in (folder / "damaged").iterdir()] == [b"who knows"]


@pytest.mark.parametrize("name", ["002-2.h5", "007.h5"])
def test_a_copy_is_named_and_counts_for_nothing(folder, name):
    copy = Path(shutil.copy(folder / "configurations/002.h5", folder / "configurations" / name))
    verification = verify_run(folder)
    assert [visit.path.name for visit in verification.run.visits] == ["001.h5", "002.h5", "003.h5"]
    assert f"{name} is a copy of 002.h5" in verification.damage[0].message
    copy.unlink()
    assert verify_run(folder).ok


@pytest.mark.parametrize("run", ["folder", "released"])
@pytest.mark.parametrize("key", ["reached_spacing_mm", "reached_angle_deg"])
def test_an_edited_place_is_damage_and_an_added_comment_is_not(request, run, key):
    run = request.getfixturevalue(run)
    with h5py.File(run / "configurations/001.h5", "r+") as file:
        file.attrs.update(comment="probe looked sooty", rating=3)
    assert verify_run(run).ok
    with h5py.File(run / "configurations/001.h5", "r+") as file:
        file.attrs[key] += 0.01
    assert "has been changed" in verify_run(run).damage[0].message


@pytest.mark.parametrize("file", ["configurations/001.h5", "run.h5"])
def test_no_flipped_length_of_a_text_hangs_a_reader(released, file):
    # In a process of its own, since no signal ends HDF5's loop.
    subprocess.run([sys.executable, "-c", FLIPS, released, file], check=True, timeout=120)


@pytest.mark.parametrize("name", ["configurations/001.h5", "run.h5", "kept.png"])
def test_nothing_is_written_over_a_file_of_a_run(probelab, folder, name):
    shutil.copy(folder / "configurations/001.h5", folder / "kept.png")
    before = (path := folder / name).read_bytes()
    for command in ["design", "--csv"], ["design", "--plot"], ["analyze", folder, "--netcdf"]:
        assert probelab(*command, path).status == 1
    with pytest.raises(RunError):
        save_settings(small_settings(), path)
    with pytest.raises(RunError):
        write_rows(path, ["file"], [])
    assert path.read_bytes() == before
