import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from probelab import Run, analyze, extend_scan, run_scan, write_report
from probelab.analysis.spectra import Segmenting
from probelab.common import RunError
from probelab.processing import Analyzer
from probelab.processing.reduction import statistics_of
from probelab.storage import Visit
from tests.support import noise_codes, save_run, small_settings

SEGMENTING = Segmenting(1e8, 200, 2e7)


def noise_run(folder, seed=0):
    return save_run(folder, [[noise_codes(seed + n), noise_codes(seed + n + 9)] for n in range(3)])


def numbers(statistics):
    names = "frequency_hz", "segments", "cross", "power", "mean_phase", "phase_variance"
    return [getattr(statistics, name).tobytes() for name in names]


def first_numbers(folder, segmenting=SEGMENTING):
    return numbers(statistics_of(Run.open(folder).visits[:1], segmenting)[0])


@pytest.fixture
def reads(monkeypatch):
    """The files whose samples have been read."""
    names, blocks = [], Visit.blocks

    def recording(visit, capture):
        names.append(visit.path.name)
        return blocks(visit, capture)

    monkeypatch.setattr(Visit, "blocks", recording)
    return names


def test_after_a_scan_other_settings_and_the_report_read_no_sample(tmp_path, reads):
    folder = run_scan(small_settings(), tmp_path / "run").folder
    reads.clear()
    changes = {"k_max_rad_m": 900, "exclude": [2], "f_max_hz": 1e6, "estimator": "paper"}
    quick = analyze(folder, history=True, **changes)
    write_report(folder)
    assert reads == []
    shutil.rmtree(folder / "statistics")
    slow = analyze(folder, **changes)
    assert reads
    assert numbers(quick.inversion.statistics) == numbers(slow.inversion.statistics)


@pytest.mark.parametrize("bins", [1, 7, 33, 64, 70])
def test_a_lower_f_max_is_served_to_the_last_bit(tmp_path, reads, bins):
    folder, lower = noise_run(tmp_path / "run"), Segmenting(1e8, 200, bins * 5e5)
    direct = first_numbers(folder, lower)
    reads.clear()
    first_numbers(folder, Segmenting(1e8, 200, 5e7))
    assert reads
    reads.clear()
    assert first_numbers(folder, lower) == direct
    assert reads == []


def test_damaged_statistics_are_computed_again(tmp_path, reads):
    folder = noise_run(tmp_path / "run")
    right, path = first_numbers(folder), folder / "statistics/200/001.bin"
    whole = path.read_bytes()
    places = np.random.default_rng(0).integers(len(whole), size=10)
    flipped = [whole[:n] + bytes([whole[n] ^ 1]) + whole[n + 1 :] for n in places]
    for content in b"", whole[:32], whole[:-48], whole + bytes(48), *flipped:
        path.write_bytes(content)
        reads.clear()
        assert first_numbers(folder) == right
        assert reads
        assert path.read_bytes() == whole


def test_statistics_of_other_samples_or_segments_are_never_used(tmp_path):
    ours, other = noise_run(tmp_path / "ours"), noise_run(tmp_path / "other", seed=100)
    right, path = first_numbers(ours), ours / "statistics/200/001.bin"
    first_numbers(other)
    first_numbers(ours, Segmenting(1e8, 400, 2e7))
    for stranger in other / "statistics/200/001.bin", ours / "statistics/400/001.bin":
        shutil.copy(stranger, path)
        assert first_numbers(ours) == right


def test_a_further_visit_has_statistics_of_its_own(tmp_path):
    visits = Run.open(noise_run(tmp_path / "run")).visits
    counts = [statistics_of(visits[:n], SEGMENTING)[0].segments[0] for n in (1, 2, 1)]
    assert counts == [40, 80, 40]


def test_the_history_of_an_extended_run_does_not_displace_its_statistics(tmp_path, reads):
    folder = run_scan(small_settings(), tmp_path / "run").folder
    assert extend_scan(folder, dwell_s=small_settings().acquisition.duration_s).state == "finished"
    first = analyze(folder, history=True, estimator="paper")
    reads.clear()
    again = analyze(folder, history=True, estimator="paper")
    assert reads == []
    assert again.history == first.history
    shutil.rmtree(folder / "statistics")
    assert numbers(analyze(folder).inversion.statistics) == numbers(again.inversion.statistics)


def test_an_analyzer_forgets_a_visit_that_was_measured_anew(tmp_path):
    old, other = (Run.open(noise_run(tmp_path / str(seed), seed)) for seed in (0, 100))
    anew = replace(other.visits[-1], run_id=old.visits[-1].run_id)
    resumed = replace(old, visits=(*old.visits[:-1], anew))
    analyzer, settings = Analyzer(), old.description.settings.analysis
    analyzer.result(old, settings)
    used, fresh = (a.result(resumed, settings).inversion for a in (analyzer, Analyzer()))
    assert numbers(used.statistics) == numbers(fresh.statistics)


def test_a_copied_run_is_checked_once(tmp_path, reads):
    folder = noise_run(tmp_path / "run")
    right = first_numbers(folder)
    os.utime(folder / "configurations/001.h5", (1e9, 1e9))
    for expected in 2, 0:
        reads.clear()
        assert first_numbers(folder) == right
        assert len(reads) == expected


def test_samples_damaged_since_are_named_and_never_used(tmp_path):
    folder = noise_run(tmp_path / "run")
    before, path = analyze(folder), folder / "configurations/002.h5"
    path.write_bytes(path.read_bytes()[:-2] + b"no")
    after = analyze(folder)
    assert numbers(after.inversion.statistics) == numbers(before.inversion.statistics)
    assert "002.h5 is damaged" in after.warnings[0]
    with pytest.raises(RunError, match=r"002\.h5 is damaged"):
        analyze(folder, segment_samples=100)


def test_a_run_in_which_nothing_can_be_kept_is_still_analysed(tmp_path):
    folder = noise_run(tmp_path / "run")
    (folder / "statistics").touch()
    assert first_numbers(folder) == first_numbers(noise_run(tmp_path / "twin"))
