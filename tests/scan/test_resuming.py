import pytest

from probelab import Run, Settings, resume_scan, run_scan
from probelab.common import InstrumentError
from tests.drivers.rigs import STAGES
from tests.support import file_contents, small_settings


@pytest.fixture
def unfinished(tmp_path):
    plain = small_settings(
        acquisition={"retries": 0}, simulation={"faults": {"fail_after_captures": 2}}
    )
    settings = Settings.checked(
        plain.model_dump() | {"stage": {"driver": "velmex", **STAGES["velmex"]}}
    )
    with pytest.raises(InstrumentError):
        run_scan(settings, tmp_path / "run", dry_run=True)
    return tmp_path / "run"


@pytest.mark.parametrize(
    "change", ["steps_per_unit=200", "back_off_steps=9", "home_switch=positive", "motor=3"]
)
def test_a_change_of_geometry_is_refused(probelab, unfinished, change):
    before = file_contents(unfinished)
    result = probelab(
        "resume", unfinished, "--other-instruments", "--set", f"stage.linear.{change}"
    )
    assert (result.status, f"stage.linear.{change.split('=')[0]} cannot" in result.err) == (1, True)
    assert file_contents(unfinished) == before


def test_other_changes_are_recorded_in_the_log_and_in_each_new_file(probelab, unfinished):
    assert probelab("resume", unfinished, "--set", "stage.linear.speed_units_s=3").status == 0
    changes = [
        visit.header.details.get("changed_settings") for visit in Run.open(unfinished).visits
    ]
    assert changes == [None, None, {"stage.linear.speed_units_s": 3}]
    assert "stage.linear.speed_units_s = 3" in (unfinished / "run.log").read_text("utf-8")


def test_verdicts_from_before_a_resume_are_computed_again_if_none_was_kept(unfinished):
    (unfinished / "verdicts.jsonl").unlink(missing_ok=True)
    history = resume_scan(unfinished).result.history
    assert history[0].configurations == 1
    assert history[-1].configurations == 3


def test_verdicts_are_kept_across_a_resume_without_repeats(tmp_path):
    first = run_scan(small_settings(), tmp_path / "run").result.history
    assert repr(resume_scan(tmp_path / "run").result.history) == repr(first)
