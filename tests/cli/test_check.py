import io
from pathlib import Path

import pytest

from probelab import Settings, check_setup, run_scan, save_settings
from tests.drivers.rigs import DIGITIZERS
from tests.lab import lab_with
from tests.support import small_settings


def test_a_simulated_insertion_axis_starts_with_the_probes_out(probelab):
    Path("lab.toml").write_text("[motion.insertion]\nretracted_mm = 3")
    result = probelab("check", "lab.toml", "--dry-run")
    assert (result.status, "IN THE PLUME" in result.out + result.err) == (0, False)


def moves(lab):
    return [len(motor.positions) for motor in lab.bench.motors.values()]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["acquisition.duration_s=1e-9"], "shorter than one sample"),
        (["analysis.f_max_hz=6e7"], "above half the sample rate"),
        (["analysis.segment_samples=2000000", "analysis.f_max_hz=2e7"], "the limit is 200,000"),
        (["analysis.segment_samples=2000000", f"layout.angles_deg={[*range(30)]}"], "150 config"),
    ],
)
def test_what_could_not_be_analysed_is_refused(probelab, changes, message):
    Path("lab.toml").write_text("acquisition.duration_s = 0.04\nlayout.order = 'listed'")
    result = probelab("check", "lab.toml", *(f"--set={change}" for change in changes))
    assert (result.status, message in result.err) == (1, True)


def test_a_scan_only_warns_of_a_highest_frequency_beyond_reach(tmp_path):
    outcome = run_scan(small_settings(analysis={"f_max_hz": 6e7}), tmp_path / "run")
    assert any("above half the sample rate" in warning for warning in outcome.warnings)


def test_the_time_includes_the_pauses_between_commands():
    def time_s(gap_s):
        scope = {"driver": "siglent", "command_gap_s": gap_s, **DIGITIZERS["siglent"]}
        settings = Settings.checked(small_settings().model_dump() | {"digitizer": scope})
        return check_setup(settings, dry_run=True).estimate.scan_time_s

    assert time_s(0.1) - time_s(0) == pytest.approx(0.1 * (32 + 3 * 20), rel=0.1)


@pytest.mark.parametrize("typed", ["n\n", ""])
def test_an_exercise_captures_but_moves_nothing_unasked(probelab, monkeypatch, typed):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    with lab_with() as lab:
        save_settings(lab.settings, "lab.toml")
        before = moves(lab)
        result = probelab("check", "lab.toml", "--exercise")
        assert (result.status, moves(lab), len(lab.bench.shots)) == (0, before, 1)
    assert "Probe 2: mean" in result.out
    (transcript,) = Path().glob("transcript-*.txt")
    assert "Tektronix scope > CURVe?" in transcript.read_text("utf-8")
    assert "Newport controller < ESP302" in transcript.read_text("utf-8")


@pytest.mark.parametrize("stage", ["newport", "zaber", "velmex"])
def test_an_exercise_times_small_moves_and_ends_where_it_began(probelab, stage):
    with lab_with(stage) as lab:
        save_settings(lab.settings, "lab.toml")
        result = probelab("check", "lab.toml", "--exercise", "--yes")
        assert (result.status, lab.bench.position.yz_mm) == (0, pytest.approx((5, 0)))
        assert (max(lab.carriage.positions), lab.carriage.position) == pytest.approx((2.5, 0))
    assert "Linear axis: 0.5 mm took" in result.out
    assert "Rotary axis: 2° took" in result.out


def test_an_exercise_finds_clipping(probelab):
    save_settings(small_settings(acquisition={"probe2": {"range_v": 0.01}}), "lab.toml")
    result = probelab("check", "lab.toml", "--exercise", "--yes")
    assert (result.status, "CLIPPED" in result.out, "Probe 2." in result.err) == (1, True, True)


def test_the_transcript_is_saved_when_an_instrument_fails(probelab):
    with lab_with(acquisition={"retries": 0}) as lab:
        save_settings(lab.settings, "lab.toml")
        lab.scope.away = True
        assert probelab("check", "lab.toml", "--transcript", "bug.txt").status == 1
    assert "Tektronix scope ! cannot be reached" in Path("bug.txt").read_text("utf-8")
