"""A killed writer leaves the folder as it was at that instant, so copies stand in for kills."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from probelab.common import Configuration, Position, RunError
from probelab.storage import (
    Description,
    Run,
    RunWriter,
    VisitHeader,
    VisitWriter,
    durable,
    verify_run,
)
from tests.support import file_contents, noise_codes, save_run, small_settings

CAPTURES = [noise_codes(seed, 500) for seed in range(4)]
STEPS = [(durable, "write_at"), (durable, "reserve"), (durable, "sync"), (durable, "rename")]
STEPS += [(Path, "unlink"), (Path, "write_bytes")]


def crash_images(folder, work):
    """Do the work; return a copy of the folder before each write step, and the commits by then."""
    images, commits = [], []

    def watched(step, after=lambda: None):
        def call(*arguments, **options):
            image = folder.with_name(f"{folder.name}-{len(images)}")
            shutil.copytree(folder, image, ignore=shutil.ignore_patterns(".lock"))
            images.append((image, len(commits)))
            step(*arguments, **options)
            after()

        return call

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in STEPS:
            patch.setattr(owner, name, watched(getattr(owner, name)))
        patch.setattr(VisitWriter, "commit", watched(VisitWriter.commit, lambda: commits.append(1)))
        work()
    return images


def saved_captures(folder):
    visits = Run.open(folder).visits
    return [np.hstack(list(v.blocks(index))) for v in visits for index in range(len(v.captures))]


def recover(folder):
    with RunWriter.reopen(Run.open(folder)) as run:
        assert run.recover() == []


def test_a_kill_at_any_write_step_loses_no_committed_capture(tmp_path):
    folder = tmp_path / "run"
    images = crash_images(folder, lambda: save_run(folder, [CAPTURES[:3], CAPTURES[3:]]))
    assert len(images) > 40
    for image, commits in images:
        if not (image / "run.h5").exists():
            assert commits == 0
            continue
        saved = saved_captures(image)
        assert len(saved) in (commits, commits + 1)
        assert np.array_equal(saved, CAPTURES[: len(saved)])
        assert verify_run(image).ok
        for partial in image.glob("configurations/*.partial"):
            with h5py.File(partial) as file:
                assert file["committed"][()] <= 3
        finished = file_contents(image)
        recover(image)
        assert np.array_equal(saved_captures(image), saved)
        assert file_contents(image).items() >= finished.items()
        assert {path.suffix for path in (image / "configurations").iterdir()} <= {".h5"}


def begin(folder, captures):
    place = Configuration(1, Position(3, 0))
    run = RunWriter.create(folder, Description(small_settings(), (place,)))
    return run, run.begin_visit(VisitHeader(place, place.position, 1e8), [500] * captures, "i2")


def add(writer, capture):
    writer.write(0, capture[0])
    writer.write(1, capture[1])
    writer.commit()


def test_a_kill_during_recovery_loses_nothing_either(tmp_path):
    folder = tmp_path / "run"
    run, writer = begin(folder, 3)
    with run, writer:
        add(writer, CAPTURES[0])
        add(writer, CAPTURES[1])
    for image, _ in crash_images(folder, lambda: recover(folder)):
        assert np.array_equal(saved_captures(image), CAPTURES[:2])
        recover(image)
        assert np.array_equal(saved_captures(image), CAPTURES[:2])


def test_the_counter_rises_only_after_the_samples_are_synced(tmp_path, monkeypatch):
    run, writer = begin(tmp_path / "run", 1)
    steps, write_at = [], durable.write_at
    monkeypatch.setattr(os, "fsync", lambda _: steps.append("sync"))
    monkeypatch.setattr(
        durable, "write_at", lambda f, o, d: (steps.append(len(bytes(d))), write_at(f, o, d))
    )
    with run, writer:
        add(writer, CAPTURES[0])
    assert steps[:2] == [1000, 1000]
    assert steps[-3:] == ["sync", 8, "sync"]


def test_a_full_disk_is_named_and_leaves_no_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(durable, "reserve", full)
    with pytest.raises(RunError, match="the disk is full"):
        save_run(tmp_path / "run", [CAPTURES])
    assert not list((tmp_path / "run/configurations").iterdir())
