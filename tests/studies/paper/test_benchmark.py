import csv
import pickle
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

from probelab.common import AbortedError, RunError, SettingsError
from probelab.reports import render
from probelab.settings import Settings, load_settings
from probelab.studies.paper import report, run
from probelab.studies.paper.cases import Case, Study
from probelab.studies.paper.results import BANDS
from probelab.studies.paper.trials import Job, jobs_of, run_trial
from probelab.synthetic import band_errors

CHEAP = (
    "layout.points=[[3, 90], [3.5, 0], [4, 45], [5, 67.5]]",
    "analysis.grid_points=201",
    "analysis.k_max_rad_m=6000",
    "analysis.f_max_hz=2e6",
    "simulation.waves.modes=200",
    "simulation.waves.k_max_rad_m=4400",
)
STUDY = Study.of(load_settings(None, CHEAP), quick=True)


def benchmark(study, out, **options):
    with ThreadPoolExecutor(1) as executor:
        return run.run_benchmark(study, out, executor, **options)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    def draft(figure, file_format):
        """Print quality would triple the time; the slow test has it."""
        return (
            render(pickle.loads(pickle.dumps(figure)), "png", 60) if file_format == "png" else b""
        )

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "render", draft)
        return benchmark(STUDY, tmp_path_factory.mktemp("benchmark"))


@pytest.fixture
def copy(finished, tmp_path, monkeypatch):
    """A finished folder, on which a new run draws no figures."""
    monkeypatch.setattr(report, "_FIGURES", ())
    return shutil.copytree(finished.folder.page.parent, tmp_path / "copy")


def test_the_cases_are_those_of_the_papers_tables():
    study = Study.of(Settings(), seeds=2)
    assert [(case.segments, case.bin_width_hz) for case in study.cases[:9]] == [
        *((segments, 50e3) for segments in (100, 1000, 2500, 5000, 10_000)),
        *((100, width) for width in (5e3, 2e3, 1e3, 500)),
    ]
    jobs = jobs_of(study)
    assert len({job.name for job in jobs}) == len(jobs) == 2 * (14 + 4)
    assert pickle.loads(pickle.dumps(jobs)) == jobs
    assert all(study.simulation_of(c, 0).redraw_samples == c.segment_samples for c in study.cases)


def test_the_low_bands_converge_at_2_ms_and_the_high_ones_do_not():
    study = Study.of(Settings())
    trials = [run_trial(Job(study, Case(2), seed)) for seed in study.seeds_of(Case(2))]
    errors = np.median([band_errors(t.paper, study.modes(Case(2))) for t in trials], axis=0)
    assert (errors < 10).tolist() == [True, True, False, False, False]


def test_every_figure_is_saved_and_on_a_page_that_needs_no_other_file(finished):
    page = finished.folder.page.read_text(encoding="utf-8")
    pdfs, pngs = (sorted(finished.folder.figures.glob(f"*.{kind}")) for kind in ("pdf", "png"))
    assert len(pdfs) == len(pngs) == page.count('src="data:image/png') == 13
    assert all(path.stat().st_size > 4000 for path in pngs)
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert "These settings are not the paper" in page


def test_the_tables_hold_each_seed_and_their_median(finished):
    rows = [
        row
        for row in rows_of(finished.folder.numbers)
        if (row["dispersion"], row["scheme"], row["duration_ms"]) == ("edi", "1", "2")
    ]
    assert [row["estimator"] for row in rows] == ["paper"] * 5 + ["branches"] * 5
    errors = [float(row[BANDS[0]]) for row in rows[:5]]
    first = band_errors(finished.results.first(Case(2)).paper, STUDY.modes(Case(2)))
    assert errors[0] == pytest.approx(first[0], rel=1e-5)
    merit = rows_of(finished.folder.comparison)[0]
    assert (merit["paper"], float(merit["median"])) == ("4", np.median(errors))


def test_a_claim_that_the_numbers_do_not_bear_out_is_said_to_differ(finished):
    (at_20_ms,) = (claim for claim in finished.claims if "20 ms" in claim.statement)
    assert not at_20_ms.holds


def test_an_interrupted_benchmark_goes_on_and_gives_the_same_numbers(finished, copy):
    lost = sorted((copy / "jobs").glob("edi-2ms-*"))[:3]
    lost[0].unlink()
    lost[1].write_bytes(lost[1].read_bytes()[:3000])
    lost[2].write_bytes(b"")
    (copy / "numbers.csv").unlink()

    def abort_after_one(doing, share):
        if any(f"({done} of 9" in doing for done in (7, 8, 9)):
            raise AbortedError

    with pytest.raises(AbortedError):
        benchmark(STUDY, copy, on_progress=abort_after_one)
    assert benchmark(STUDY, copy).reused >= 7
    assert rows_of(copy / "numbers.csv") == rows_of(finished.folder.numbers)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"simulation": STUDY.simulation.changed(snr=5)}, "simulation.snr was 10.0 and is now 5"),
        ({"analysis": STUDY.analysis.changed(grid_points=301)}, "analysis.grid_points"),
        ({"positions": STUDY.positions[1:]}, "layout"),
    ],
)
def test_results_of_other_settings_are_not_mixed_in(copy, change, key):
    before = {path: path.stat().st_mtime_ns for path in copy.rglob("*")}
    with pytest.raises(RunError, match=key):
        benchmark(replace(STUDY, **change), copy)
    assert before == {path: path.stat().st_mtime_ns for path in copy.rglob("*")}


@pytest.mark.parametrize(
    ("name", "words"), [("index.html", "not a benchmark's"), ("benchmark.json", "cannot be read")]
)
def test_someone_elses_files_are_not_overwritten(tmp_path, name, words):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(RunError, match=words):
        benchmark(STUDY, tmp_path)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("analysis.segment_samples=4000", "cases fix analysis.segment_samples"),
        ("simulation.waves.power=0", "needs waves"),
        ("analysis.f_max_hz=1e3", "needs waves"),
        ("layout.angles_deg=[90]", "one line"),
    ],
)
def test_settings_that_the_benchmark_cannot_use_are_refused(override, words):
    with pytest.raises(SettingsError, match=words):
        Study.of(load_settings(None, [override]))


def test_the_command_reports_the_claims(probelab, copy, monkeypatch):
    monkeypatch.setattr(run, "open_executor", lambda scheduler: nullcontext())
    options = [part for override in CHEAP for part in ("--set", override)]
    result = probelab("benchmark", "--quick", "--out", copy, *options)
    assert result.status == 0, result.err
    assert "Scans kept from before: 9" in result.out
    assert "DIFFERS  In scheme 1" in result.out
    refused = probelab("benchmark", "--seeds", 0, "--out", copy)
    assert refused.status == 1
    assert "1 to 100 seeds" in refused.err


@pytest.mark.slow
def test_the_papers_claims_hold(tmp_path):
    claims = run.reproduce_paper(tmp_path).claims
    differing = {claim.statement for claim in claims if not claim.holds}
    at_a_threshold = {
        "In scheme 1, all bands are under 10 % at 20 ms.",
        "In scheme 2, all bands are under 10 % at 50 ms.",
    }
    assert differing <= at_a_threshold
    assert all(path.read_bytes().startswith(b"%PDF") for path in tmp_path.glob("figures/*.pdf"))
