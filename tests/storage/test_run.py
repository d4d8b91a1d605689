import shutil
import zlib
from collections import namedtuple

import h5py
import numpy as np
import pytest

from probelab.common import RunError
from probelab.storage import (
    Description,
    Run,
    RunState,
    RunWriter,
    dated_folder,
    require_space,
    verify_run,
)
from tests.support import file_contents, noise_codes, save_run, small_settings

RECORDINGS = [[noise_codes(1), noise_codes(2, 3000)], [noise_codes(3)], [noise_codes(4)]]


@pytest.fixture
def folder(tmp_path):
    return save_run(tmp_path / "run", RECORDINGS, small_settings(run={"notes": "µ <b> =1"}))


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)


def test_plain_h5py_reads_a_run_through_its_index(folder):
    with h5py.File(folder / "run.h5") as run:
        visit = run["configurations/001"]
        second = visit["captures"][1]
        codes = visit["samples"][:, second["start"] : second["start"] + second["samples"]]
        assert np.array_equal(codes, RECORDINGS[0][1])
        assert second["crc32"][1] == zlib.crc32(RECORDINGS[0][1][1])
        assert visit["committed"][()] == 2
        assert visit.attrs["notes"] == "µ <b> =1"
        assert visit.attrs["reached_spacing_mm"] == 3


@pytest.mark.parametrize("dtype", ["i1", "u2", ">i2", "i4", "f4", "f8"])
def test_samples_come_back_as_volts_whatever_their_type(tmp_path, dtype):
    codes = (noise_codes(0, 600_000) % 100).astype(dtype)
    (visit,) = Run.open(save_run(tmp_path / "run", [[codes]])).visits
    assert np.array_equal(visit.volts(), codes * [[0.5], [0.25]] + [[1], [-1]])


def test_an_existing_run_is_never_overwritten(folder):
    before = file_contents(folder)
    with pytest.raises(RunError, match="never overwritten"):
        save_run(folder, RECORDINGS[:1])
    assert file_contents(folder) == before


def test_dated_folders_made_in_the_same_second_differ(tmp_path):
    dated_folder(tmp_path).mkdir()
    assert not dated_folder(tmp_path).exists()


def test_a_run_that_cannot_fit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(100e6))
    with pytest.raises(RunError, match=r"needs 250 MB.*100 MB free"):
        require_space(tmp_path / "new" / "run", 200_000_000)


def test_two_writers_cannot_hold_one_run(tmp_path):
    with RunWriter.create(tmp_path / "run", Description(small_settings(), ())):
        run = Run.open(tmp_path / "run")
        assert run.state is RunState.RUNNING
        with pytest.raises(RunError, match="Another process"):
            RunWriter.reopen(run)
    assert Run.open(tmp_path / "run").state is RunState.INTERRUPTED


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"x")])
def test_verify_rebuilds_a_lost_index(folder, harm):
    before = Run.open(folder).description
    harm(folder / "run.h5")
    assert Run.open(folder).description == before
    verification = verify_run(folder)
    assert verification.ok
    assert verification.rebuilt_index
    with h5py.File(folder / "run.h5") as run:
        assert np.array_equal(run["configurations/003/samples"], RECORDINGS[2][0])
    assert not verify_run(folder).rebuilt_index


def test_a_missing_file_stays_missing_however_often_the_run_is_verified(folder):
    (folder / "configurations/002.h5").unlink()
    for _ in range(2):
        (damage,) = verify_run(folder).damage
        assert "002.h5 is missing" in damage.message


def test_a_cut_off_file_is_damage(folder):
    path = folder / "configurations/002.h5"
    path.write_bytes(path.read_bytes()[:-100])
    assert [damage.number for damage in Run.open(folder).damage] == [2]


def test_a_file_from_another_run_is_not_taken_for_ours(folder, tmp_path):
    other = save_run(tmp_path / "other", RECORDINGS)
    shutil.copy(other / "configurations/002.h5", folder / "configurations")
    assert "belongs to another run" in Run.open(folder).damage[0].message


def test_damage_to_samples_table_counter_or_text_is_found(folder):
    path = folder / "configurations/001.h5"
    whole = path.read_bytes()
    with h5py.File(path) as file:
        offsets = [file[name].id.get_offset() for name in ("committed", "captures", "samples")]
    gain, position = offsets[1] + 38, whole.index(b"reached_spacing_mm") + 60
    for offset in (*offsets, gain, position, len(whole) - 1, whole.index(b'"snr"') + 6):
        flip(path, offset)
        assert [damage.number for damage in verify_run(folder).damage] == [1], offset
        path.write_bytes(whole)


def test_a_newer_format_asks_for_an_upgrade(folder):
    with h5py.File(folder / "run.h5", "r+") as run:
        run.attrs["format_version"] = 2
    with pytest.raises(RunError, match="Upgrade probelab"):
        Run.open(folder)


def test_what_is_no_run_is_named(tmp_path):
    with pytest.raises(RunError, match="does not exist"):
        Run.open(tmp_path / "absent")
    with pytest.raises(RunError, match="not a run folder"):
        Run.open(tmp_path)
