from dataclasses import replace

import numpy as np
import pytest

from probelab import resume_scan, run_scan
from probelab.analysis import Advice, Band, Convergence, Verdict
from probelab.common import SettingsError
from probelab.processing import Analyzer, analyzer
from probelab.scan import Scan, State
from probelab.scan.adaptive import AdaptivePolicy
from probelab.scan.adaptive.bands import open_bands
from probelab.scan.schedule import Step, first_dwell_s, objection_to_visit, steps_of
from probelab.settings import Settings
from probelab.storage import Description, Run
from tests.sound_waves import sound_settings
from tests.support import file_contents

ZONE = {"y_mm": [3.6, 3.9], "z_mm": [1, 1.6]}


def adaptive(snr, **changes):
    return sound_settings(snr, adaptive={"enabled": True, "min_configurations": 4, **changes})


def scanned(settings, folder):
    outcome = run_scan(settings, folder)
    assert outcome.state == State.FINISHED
    return outcome, Run.open(folder)


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    """A scan that must add visits before it converges."""
    settings = adaptive(0.28, bands=[1, 2]).changed(motion={"keep_out": [ZONE]})
    return scanned(settings, tmp_path_factory.mktemp("weak") / "run")


def test_a_strong_signal_ends_the_scan_early(tmp_path):
    grid = {"points": [], "order": "informative"}
    settings = adaptive(100, min_configurations=10, steady_visits=2).changed(layout=grid)
    outcome, run = scanned(settings, tmp_path / "run")
    assert outcome.result.verdict.converged
    assert 10 <= len(run.visits) < 25
    assert {visit.samples for visit in run.visits} == {2000}
    assert "No clear signal was seen in band 3" in (run.folder / "run.log").read_text(
        encoding="utf-8"
    )


def test_a_weak_signal_adds_visits_until_the_bands_stay_converged(weak):
    outcome, run = weak
    assert len(run.visits) > 8
    assert max(visit.number for visit in run.visits) > 8
    for verdict in outcome.result.history[-3:]:
        assert [band.state for band in verdict.bands[:2]] == ["converged"] * 2


def test_each_decision_is_logged(weak):
    _, run = weak
    log = (run.folder / "run.log").read_text(encoding="utf-8")
    assert log.count(" Next: Configuration ") == len(run.visits)
    assert f"so the scan ends after {len(run.visits)} visits" in log


def fresh_decision(run, visits):
    earlier = replace(run, visits=run.visits[:visits])
    result = Analyzer().result(earlier, run.description.settings.analysis)
    return AdaptivePolicy(run.description).decide(earlier, result)


def test_a_new_policy_makes_the_same_decisions_from_the_files_alone(weak):
    _, run = weak
    assert (
        fresh_decision(run, len(run.visits) - 1).configuration
        == run.visits[-1].header.configuration
    )
    assert fresh_decision(run, len(run.visits)).converged


@pytest.mark.parametrize("visits", [2, 9])
def test_a_resumed_scan_goes_on_from_its_saved_visits(tmp_path, visits):
    def abort(event):
        if isinstance(event, Run) and len(event.visits) == visits:
            scan.abort()

    scan = Scan(adaptive(1e-3, max_visits=visits + 2), tmp_path, listener=abort)
    assert scan.wait().state == State.ABORTED
    saved = file_contents(tmp_path)
    assert resume_scan(tmp_path).state == State.FINISHED
    run = Run.open(tmp_path)
    assert saved.items() < file_contents(tmp_path).items()
    assert len(run.visits) == visits + 2
    assert run.visits[visits].header.configuration == fresh_decision(run, visits).configuration


@pytest.mark.parametrize("geometry", ["polar", "cartesian"])
def test_added_moves_keep_out_of_zones_and_within_the_layout(tmp_path, benches, geometry):
    settings = adaptive(1e-3, max_visits=12, min_configurations=8)
    _, run = scanned(settings.changed(motion={"keep_out": [ZONE], "geometry": geometry}), tmp_path)
    y, z = np.transpose(benches[0].path_yz_mm())
    assert not np.any((y > 3.6) & (y < 3.9) & (z > 1) & (z < 1.6))
    added = [visit.header.configuration.position for visit in run.visits[8:]]
    assert len(added) == 4
    assert all(3 <= p.spacing_mm <= 5 and 0 <= p.angle_deg <= 90 for p in added)


@pytest.mark.parametrize(
    ("budget", "visits"),
    [({"max_exposure_s": 2.1e-3}, 10), ({"max_recorded_s": 1e-3}, 5), ({"max_visits": 3}, 3)],
)
def test_a_spent_budget_ends_the_scan_with_a_warning(tmp_path, budget, visits):
    outcome, run = scanned(adaptive(1e-3, min_configurations=8, **budget), tmp_path / "run")
    assert len(run.visits) == visits
    assert any(f"would exceed adaptive.{next(iter(budget))}" in w for w in outcome.warnings)


def test_time_is_a_budget_and_a_night_between_sittings_is_not_part_of_it(weak):
    _, run = weak
    settings = run.description.settings.changed(adaptive={"max_time_s": 100})
    later = run.visits[1].captures.copy()
    later["time_unix_s"] += 50_000
    steps = steps_of([run.visits[0], replace(run.visits[1], captures=later)], settings)
    here = steps[-1].configuration
    assert objection_to_visit(settings, 8, steps, here, 2e-4) is None
    assert "max_time_s" in objection_to_visit(settings, 8, [Step(here, 2e-4, 0, 100)], here, 2e-4)


def test_without_new_places_only_the_layout_is_revisited(tmp_path):
    _, run = scanned(adaptive(1e-3, new_places=False, max_visits=10), tmp_path / "run")
    assert len(run.visits) == 10
    assert {visit.header.configuration for visit in run.visits} == set(run.description.plan)


def test_a_failing_analysis_leaves_a_plain_scan(tmp_path, monkeypatch):
    monkeypatch.setattr(analyzer, "invert", lambda *_, **__: 1 / 0)
    _, run = scanned(adaptive(100), tmp_path / "run")
    for configuration in run.description.plan:
        assert sum(v.samples for v in run.visits if v.number == configuration.number) == 10_000


def test_a_doubt_that_no_visit_can_settle_leaves_a_plain_scan(weak):
    outcome, run = weak
    band = Band(0, 1e6, Convergence.NOT_CONVERGED, 0, 9, 0, (Advice.WIDER_SEARCH,))
    inversion = replace(outcome.result.inversion, verdict=Verdict(8, (band,)))
    steps = [Step(configuration, 1e-3, 1e-3, 1) for configuration in run.description.plan]
    decision = AdaptivePolicy(run.description).decide_from(steps, inversion, lambda _: None)
    assert (decision.configuration, decision.converged) == (None, False)
    assert "a wider search" in decision.reason


@pytest.mark.parametrize(
    ("ambiguous", "chosen", "dwell_s", "ends"),
    [(0, [], 2e-4, True), (0, [], 1e-4, False), (3, [], 2e-4, False), (0, [1, 2], 2e-4, False)],
)
def test_a_mere_hint_of_signal_holds_the_scan_for_one_pass_unless_its_band_is_named(
    weak, ambiguous, chosen, dwell_s, ends
):
    outcome, run = weak
    clear = Band(0, 1e6, Convergence.CONVERGED, 9, 0, 0)
    faint = Band(1e6, 2e6, Convergence.NOT_CONVERGED, 0, ambiguous, 9, (Advice.MORE_SEGMENTS,))
    verdict, plan = Verdict(8, (clear, faint)), run.description.plan
    policy = AdaptivePolicy(Description(adaptive(1, bands=chosen), plan))
    steps = [Step(configuration, dwell_s, dwell_s, 1) for configuration in plan]
    inversion = replace(outcome.result.inversion, verdict=verdict)
    assert policy.decide_from(steps, inversion, lambda _: verdict).converged == ends


@pytest.mark.parametrize(("ambiguous", "silent", "held"), [(3, 1, [2]), (0, 1, []), (3, 9, [])])
def test_a_silent_band_is_a_hint_if_the_waves_below_fade_into_it(ambiguous, silent, held):
    below = Band(0, 1e6, Convergence.CONVERGED, 9, ambiguous, silent)
    verdict = Verdict(8, (below, Band(1e6, 2e6, Convergence.NO_SIGNAL, 0, 0, 9)))
    assert list(open_bands(verdict, (), hints=True)) == held
    assert not open_bands(verdict, (), hints=False)


def test_a_scope_with_its_own_record_lengths_is_charged_for_what_it_gave(tmp_path):
    scope = {"driver": "siglent", "address": "TCPIP::127.0.0.1::5025::SOCKET"}
    settings = adaptive(1e-3, first_dwell_s=2.1e-4, max_exposure_s=0.004)
    settings = Settings.checked(settings.model_dump() | {"digitizer": scope})
    assert run_scan(settings, tmp_path, dry_run=True).state == State.FINISHED
    dwells_s = [visit.duration_s for visit in Run.open(tmp_path).visits]
    assert min(dwells_s) > 2.2e-4
    assert 0.004 - max(dwells_s) < sum(dwells_s) <= 0.004 * (1 + 1e-6)


def test_the_first_dwell_is_short_unless_insertions_make_the_exposure():
    assert first_dwell_s(Settings()) == pytest.approx(0.004)
    assert first_dwell_s(Settings().changed(motion={"insertion": {}})) == 0.02


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bands": [4]}, "no band 4"),
        ({"first_dwell_s": 1e-5}, "Too few segments"),
        ({"first_dwell_s": 1}, "over acquisition.duration_s"),
        ({"max_exposure_s": 1e-6}, "cannot begin"),
    ],
)
def test_impossible_settings_are_refused_before_a_run_is_made(tmp_path, changes, message):
    with pytest.raises(SettingsError, match=message):
        run_scan(adaptive(1, **changes), tmp_path / "run")
    assert not (tmp_path / "run").exists()
