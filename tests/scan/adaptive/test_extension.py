import shutil

import numpy as np
import pytest

from probelab import resume_scan, run_scan, verify_run
from probelab.common import Position, RunError, SettingsError, UnsafeMoveError
from probelab.scan import Scan, State, extend_scan
from probelab.scan.adaptive import plan_extension
from probelab.storage import Run, RunState
from tests.sound_waves import sound_settings
from tests.support import file_contents

ZONE = {"y_mm": [3.6, 3.9], "z_mm": [1, 1.6]}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    settings = sound_settings(0.03, motion={"keep_out": [ZONE]})
    return run_scan(settings, tmp_path_factory.mktemp("faint") / "run").folder


@pytest.fixture
def faint(original, tmp_path):
    """A finished run that has not converged."""
    return shutil.copytree(original, tmp_path / "run")


def dwells_ms(folder):
    visits = Run.open(folder).visits
    return 1e3 * np.bincount([v.number for v in visits], [v.duration_s for v in visits])[1:]


def test_the_command_adds_what_the_verdict_asks_for_and_keeps_every_file(faint, probelab):
    saved = file_contents(faint)
    shown = probelab("extend", faint, "--show")
    assert "The verdict asks for" in shown.out
    assert file_contents(faint) == saved
    assert probelab("extend", faint).status == 0
    assert saved.items() < file_contents(faint).items()
    assert dwells_ms(faint).sum() >= 16 - 1e-6
    assert verify_run(faint).ok
    assert "The extension adds" in (faint / "run.log").read_text(encoding="utf-8")


def test_added_dwell_is_pooled_and_no_capture_outgrows_the_runs_own(faint):
    outcome = extend_scan(faint, dwell_s=2.5e-3)
    assert dwells_ms(faint) == pytest.approx([3.5] * 8, rel=1e-3)
    assert outcome.result.verdict.configurations == 8
    assert max(v.captures["samples"].max() for v in Run.open(faint).visits) == 10_000


def test_chosen_places_keep_to_their_region_the_limits_and_the_zones(faint, benches):
    extend_scan(faint, places=4, spacing_mm=(1, 2.9), angle_deg=(20, 180))
    new = [v.header.reached for v in Run.open(faint).visits if v.number > 8]
    assert len(new) == 4
    assert all(2 <= p.spacing_mm <= 2.91 and 19.9 <= p.angle_deg <= 95 for p in new)
    y, z = np.transpose(benches[-1].path_yz_mm())
    assert not np.any((y > 3.6) & (y < 3.9) & (z > 1) & (z < 1.6))


@pytest.mark.parametrize("adaptive", [False, True])
def test_an_aborted_extension_is_finished_by_resume(tmp_path, adaptive):
    def abort(event):
        if isinstance(event, Run) and len(event.visits) == len(run.visits) + 1:
            scan.abort()

    run_scan(sound_settings(100, adaptive={"enabled": adaptive, "max_visits": 3}), tmp_path)
    run, places = Run.open(tmp_path), [Position(4, angle) for angle in (5, 45, 85)]
    scan = Scan.resuming(run, extension=plan_extension(run, places=places), listener=abort)
    assert scan.wait().state == State.ABORTED
    assert [c.number for c, _ in Run.open(tmp_path).unfinished] == [10, 11]
    with pytest.raises(RunError, match="probelab resume"):
        extend_scan(tmp_path, dwell_s=1e-3)
    resume_scan(tmp_path)
    assert [v.number for v in Run.open(tmp_path).visits[len(run.visits) :]] == [9, 10, 11]


def test_a_converged_run_is_left_alone(tmp_path, probelab):
    folder = run_scan(sound_settings(100), tmp_path / "run").folder
    done = probelab("extend", folder)
    assert (done.status, len(Run.open(folder).visits)) == (0, 8)
    assert "nothing to add" in done.out


@pytest.mark.parametrize(
    ("wishes", "error", "message"),
    [
        ({"dwell_s": 0}, SettingsError, "two segments"),
        ({"dwell_s": float("nan")}, SettingsError, "two segments"),
        ({"places": 10**9}, SettingsError, "room for 1 to 492"),
        ({"spacing_mm": (5, 3)}, SettingsError, "low, high"),
        ({"spacing_mm": (20, 30)}, SettingsError, "cannot reach"),
        ({"places": [Position(4, 20)]}, UnsafeMoveError, "keep-out"),
    ],
)
def test_a_bad_extension_is_refused_and_the_run_stays_finished(faint, wishes, error, message):
    with pytest.raises(error, match=message):
        extend_scan(faint, **wishes)
    assert (Run.open(faint).state, len(Run.open(faint).visits)) == (RunState.FINISHED, 8)


def test_an_extension_that_cannot_begin_leaves_the_run_finished(faint, monkeypatch):
    monkeypatch.setattr("probelab.storage.run_writer.free_bytes", lambda _: 0)
    with pytest.raises(RunError, match="disk space"):
        extend_scan(faint, dwell_s=1e-3)
    run = Run.open(faint)
    assert (run.state, run.unfinished) == (RunState.FINISHED, [])


def test_a_stale_extension_is_refused_and_changes_nothing(faint):
    before = Run.open(faint)
    stale = plan_extension(before, places=[Position(4, 70)])
    extend_scan(faint, places=[Position(4, 80)])
    for run in before, Run.open(faint):
        assert "changed meanwhile" in str(Scan.resuming(run, extension=stale).wait().error)
        assert (Run.open(faint).state, len(Run.open(faint).visits)) == (RunState.FINISHED, 9)


def test_a_region_with_no_safe_place_gets_no_visit_elsewhere(faint):
    run = Run.open(faint)
    with pytest.raises(SettingsError, match="No new place within"):
        plan_extension(run, places=2, spacing_mm=(3.95, 4), angle_deg=(19, 20))
    only = plan_extension(run, places=3, spacing_mm=(4, 4), angle_deg=(70, 70))
    assert [(c.position, dwell_s) for c, dwell_s in only.visits] == [(Position(4, 70), 1e-3)]
