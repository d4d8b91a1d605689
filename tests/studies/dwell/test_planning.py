import csv
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from probelab import run_scan
from probelab.analysis import invert
from probelab.analysis.spectra import Segmenting
from probelab.common import AnalysisError, Position, SettingsError, baselines_of
from probelab.instruments.motion import Workspace, plan_routes
from probelab.scan.schedule import layout_positions, plan_of
from probelab.settings import parse_overrides
from probelab.studies.dwell import Request, plan_scan, report
from probelab.studies.dwell.options import least_chance
from probelab.studies.dwell.trials import judge
from probelab.studies.layout import settings_of_pilot
from probelab.synthetic import PilotForecast, PlasmaForecast, draw_statistics, simulate_statistics
from tests.sound_waves import fading_settings, sound_settings
from tests.support import noise_codes

SETTINGS = sound_settings(snr=0.5)
AS_NOW = Request(segment_samples=[100], configurations=[8], scans=2, max_dwell_s=0.05)


def plan(settings=SETTINGS, pilot=None, **changes):
    with ThreadPoolExecutor(1) as executor:
        return plan_scan(settings, executor, AS_NOW.changed(**changes), pilot=pilot)


def sampled_inversion(settings, seed):
    acquisition, analysis = settings.acquisition, settings.analysis
    statistics = simulate_statistics(
        settings.simulation.changed(seed=seed),
        baselines_of(layout_positions(settings.layout)),
        acquisition.duration_s,
        Segmenting(acquisition.sample_rate_hz, analysis.segment_samples, analysis.f_max_hz),
    )
    return invert(statistics, analysis, with_heat_map=False)


@pytest.fixture(scope="module")
def planned():
    return plan()


def test_the_recommended_setting_converges_in_16_of_20_sampled_scans(planned):
    waves = PlasmaForecast(SETTINGS.simulation).waves()
    scans = (sampled_inversion(planned.recommended.settings, seed) for seed in range(100, 120))
    assert planned.goal.bands == (1, 2)
    assert sum(judge(inversion, *waves)[:, :2].all() for inversion in scans) >= 16


def test_every_cheaper_setting_that_was_tried_falls_short(planned):
    (ladder,) = planned.ladders
    cheaper = ladder[: ladder.index(planned.recommended)]
    assert planned.recommended.least_chance >= 0.9
    assert cheaper
    assert all(option.least_chance < 0.9 for option in cheaper)


def test_a_stronger_signal_or_fewer_bands_need_less_dwell(planned):
    assert (
        plan(sound_settings(snr=3), target=0.6, scans=1).recommended.dwell_s
        < planned.recommended.dwell_s
    )
    assert plan(bands=[1], target=0.6, scans=1).recommended.dwell_s < planned.recommended.dwell_s


def test_costs_are_those_of_the_setting(planned):
    option = planned.recommended
    assert option.cost.exposure_s == pytest.approx(8 * option.dwell_s)
    assert option.cost.disk_bytes == round(8 * option.dwell_s * 1e7 * 4)
    assert option.cost.scan_time_s > 9  # The rotary axis alone takes that long.


def test_the_papers_constraints_are_checked(planned):
    assert [c.met for c in planned.constraints(planned.cost)] == [True, False, False]
    slow = plan(sound_settings(acquisition={"sample_rate_hz": 3e6}), max_dwell_s=1e-3, target=0.5)
    assert [c.met for c in slow.constraints(slow.cost)] == [False, False, True]


def test_a_target_out_of_reach_gets_no_recommendation_and_a_reason(tmp_path):
    hopeless = plan(sound_settings(snr=1e-3), max_dwell_s=1e-3)
    assert hopeless.recommended is None
    assert "No setting was shown to meet the target" in hopeless.warnings[-1]
    assert report.save_plan(hopeless, tmp_path) is None
    assert "No setting was shown" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "changes", "message"),
    [
        (SETTINGS, {"bands": [4]}, "no band 4"),
        (SETTINGS, {"bands": [3]}, "No wave is expected in band 3"),
        (SETTINGS, {"max_dwell_s": 1e-6}, "No dwell"),
        (SETTINGS, {"target": 90}, "target"),
        (sound_settings(simulation={"waves": {"power": 0}}), {}, "nothing to plan"),
    ],
)
def test_a_question_without_an_answer_is_refused(settings, changes, message):
    with pytest.raises(SettingsError, match=message):
        plan(settings, **changes)


@pytest.mark.parametrize(("successes", "scans"), [(22, 22), (37, 38), (3, 10)])
def test_the_least_chance_makes_the_record_a_one_in_ten_event(successes, scans):
    assert binom.sf(successes - 1, scans, least_chance(successes, scans)) == pytest.approx(0.1)


@pytest.mark.parametrize("segment_samples", [50, 100, 200])
def test_a_pilot_gives_the_spectra_of_its_plasma(segment_samples):
    pilot = PilotForecast.of(
        sampled_inversion(SETTINGS.changed(acquisition={"duration_s": 0.02}), 0)
    )
    elsewhere, segmenting = np.array([[1e-3, 1e-3]]), Segmenting(1e7, segment_samples, 3e6)
    guess, truth = (
        forecast.spectra(elsewhere, segmenting, 0)
        for forecast in (pilot, PlasmaForecast(SETTINGS.simulation))
    )
    assert np.median(np.abs(guess.cross - truth.cross) / truth.power[:, 0]) < 0.02
    assert np.median(np.abs(guess.power / truth.power - 1)) < 0.05


def test_a_pilot_of_noise_is_refused():
    noise = sampled_inversion(sound_settings(simulation={"waves": {"power": 0}}), 0)
    with pytest.raises(AnalysisError, match="resolves no wave"):
        PilotForecast.of(noise)


@pytest.mark.slow
def test_the_command_plans_from_a_short_pilot_as_from_its_plasma(planned, probelab, tmp_path):
    run_scan(SETTINGS, tmp_path / "pilot")
    (tmp_path / "plan").mkdir()
    few = "--configurations", 8, "--segment-samples", 100, "--scans", 1, "--target", 0.75
    done = probelab("plan", "--pilot", "pilot", *few, "--max-dwell-s", 0.01)
    assert done.status == 0
    assert not list((tmp_path / "plan").iterdir())
    assert (tmp_path / "plan-2" / "chances.png").read_bytes().startswith(b"\x89PNG")
    dwell_s = float(done.out.split("acquisition.duration_s=")[1].split('"')[0])
    assert 1 / 3.5 < dwell_s / planned.recommended.dwell_s < 3.5
    with (tmp_path / "plan-2" / "chances.csv").open(encoding="utf-8") as file:
        (row,) = (row for row in csv.DictReader(file) if float(row["dwell_s"]) == dwell_s)
    assert int(row["all_bands"]) >= 9


def test_an_imported_pilot_is_not_held_to_the_default_stage(probelab, tmp_path):
    np.save(tmp_path / "a.npy", noise_codes(0))
    manifest = "spacing_mm,angle_deg,file,sample_rate_hz\n150,-60,a.npy,5e9\n"
    (tmp_path / "manifest.csv").write_text(manifest, encoding="utf-8")
    assert probelab("import", "manifest.csv", "--out", "pilot").status == 0
    settings = settings_of_pilot(tmp_path / "pilot")
    assert settings.acquisition.sample_rate_hz == 5e9
    assert len(plan_routes(Workspace(settings.motion), plan_of(settings))) == 1


def test_another_count_is_designed_and_its_table_can_be_used(tmp_path):
    fewer = plan(sound_settings(snr=10), configurations=[6], target=0.5, scans=1)
    changes = report.overrides(fewer, fewer.recommended, tmp_path / "layout.csv")
    report.save_plan(fewer, tmp_path)
    applied = fewer.settings.changed(**parse_overrides(changes))
    assert layout_positions(applied.layout) == layout_positions(fewer.recommended.settings.layout)
    assert applied.acquisition == fewer.recommended.settings.acquisition
    assert fewer.present is None


def test_a_pilot_carries_the_decay_and_the_probes_circuits():
    chain = {"crosstalk": 0.05, "corner1_hz": 4e6, "corner2_hz": 2e6}
    settings = fading_settings(60, 5, simulation={"thruster": chain})
    plasma, segmenting = PlasmaForecast(settings.simulation), Segmenting(1e7, 100, 3e6)
    expected = plasma.spectra(baselines_of(layout_positions(settings.layout)), segmenting, 0)
    statistics = draw_statistics(expected, 20_000, np.random.default_rng(0))
    pilot = PilotForecast.of(invert(statistics, settings.analysis, with_heat_map=False))
    elsewhere = baselines_of([Position(2.5, 60), Position(4.2, 10), Position(6, 70)])
    truth = plasma.spectra(elsewhere, segmenting, 0)

    def error(forecast):
        miss = np.abs(forecast.spectra(elsewhere, segmenting, 0).cross - truth.cross)
        return np.mean((miss / np.sqrt(truth.power.prod(axis=1)))[:, np.unique(pilot.bin)])

    plane = replace(pilot.seen, decay=0 * pilot.seen.decay)
    assert error(pilot) < 0.6 * error(replace(pilot, chain=None))
    assert error(pilot) < 0.3 * error(replace(pilot, seen=plane))


def test_a_pilot_carries_the_bend_of_its_waves():
    waves = {"dispersion": "ion_acoustic", "modes": 400, "knee_hz": 2e6, "stretch": 0.1}
    settings = sound_settings(100, layout={"points": []}, simulation={"waves": waves})
    plasma, segmenting = PlasmaForecast(settings.simulation), Segmenting(1e7, 100, 3e6)
    baselines_m = baselines_of(layout_positions(settings.layout))
    truth = plasma.spectra(baselines_m, segmenting, 0)
    statistics = draw_statistics(truth, 20_000, np.random.default_rng(0))
    pilot = PilotForecast.of(invert(statistics, settings.analysis, with_heat_map=False))
    bent, straight = (
        np.abs(forecast.spectra(baselines_m, segmenting, 0).cross - truth.cross).sum()
        for forecast in (pilot, replace(pilot, bend_1_m=0 * pilot.bend_1_m))
    )
    assert bent < 0.4 * straight


def test_waves_that_fade_before_the_stage_reaches_get_the_spacing_that_would_work():
    few = {"configurations": [25], "segment_samples": [100], "scans": 1, "max_dwell_s": 2e-3}
    hopeless = plan(fading_settings(60, 0.2, acquisition={"duration_s": 2e-3}), **few)
    assert hopeless.recommended is None
    assert hopeless.warnings[-1].startswith("No layout within the stage's reach can work")
    spacing_mm = float(hopeless.warnings[-1].split("Spacings from ")[1].split()[0])
    assert 0.1 < spacing_mm < 0.8
