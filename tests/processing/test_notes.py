import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from probelab import Run, add_note, analyze, read_notes, run_scan, verify_run, write_report
from tests.support import file_contents, noise_codes, save_run, small_settings


@pytest.fixture
def run(tmp_path):
    return save_run(tmp_path / "run", [[noise_codes(0)], [noise_codes(1)]])


def test_a_note_has_its_time_and_reaches_every_output_as_text(run, probelab):
    before = file_contents(run), (run / "run.h5").read_bytes()
    assert probelab("note", run, "<b>arc</b>", "at 5 µs").status == 0
    (note,) = read_notes(run)
    assert abs(datetime.now().astimezone() - datetime.fromisoformat(note.time)).total_seconds() < 60
    assert (file_contents(run), (run / "run.h5").read_bytes()) == before
    assert verify_run(run).ok
    assert "<b>arc</b> at 5 µs" in probelab("info", run).out
    assert "&lt;b&gt;arc" in write_report(run)[0].read_text("utf-8")
    assert json.loads(analyze(run).attributes()["added_notes"]) == [vars(note)]


def test_notes_are_added_while_the_scan_holds_the_run(tmp_path):
    def listen(event):
        if isinstance(event, Run):
            add_note(event.folder, f"{len(event.visits)} saved")

    outcome = run_scan(small_settings(), tmp_path / "run", listener=listen)
    assert [note.text for note in read_notes(outcome.folder)] == [f"{n} saved" for n in range(4)]


def test_notes_from_many_hands_all_stay_whole(run):
    texts = [f"note {n}\n\n2020-01-01T00:00:00 is no new note" for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda text: add_note(run, text), texts))
    assert sorted(note.text for note in read_notes(run)) == texts


def test_a_file_that_notepad_saved_is_still_read_and_added_to(run):
    (run / "notes.txt").write_text("typed µ\r\n", encoding="utf-16")
    add_note(run, "more")
    assert [note.text for note in read_notes(run)] == ["typed µ", "more"]


def test_an_empty_note_or_a_folder_that_is_no_run_is_refused(run, probelab, tmp_path):
    assert "empty" in probelab("note", run, " ").err
    assert "not a run folder" in probelab("note", tmp_path, "text").err
    assert not list(tmp_path.rglob("notes.txt"))
