from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from probelab import analyze, import_manifest
from probelab.common import AnalysisError
from probelab.settings import Settings
from tests.importing.waves import UNEVEN_MM, import_pairs, recorded, right_rows


@pytest.mark.parametrize(
    ("samples", "rate_hz", "band_hz", "fewest_rows"),
    [
        (2500, 1e8, (1e6, 8e6), 15),
        (400_000, 2.5e9, (1e6, 8e6), 100),
        (100_000, 1e9, (30e6, 60e6), 50),
        (400_000, 1e8, (10e3, 80e3), 20),
        (20_000, 1e4, (100, 900), 100),
    ],
    ids=["short", "oversampled", "high", "low", "slow"],
)
def test_the_chosen_settings_resolve_the_waves(tmp_path, samples, rate_hz, band_hz, fewest_rows):
    speed_m_s = 2 * np.pi * band_hz[1] / 2500
    rows = [(spacing, samples, rate_hz) for spacing in UNEVEN_MM]
    done = import_pairs(tmp_path, rows, band_hz, speed_m_s)
    result = analyze(done.run.folder)
    right = right_rows(result, speed_m_s)
    assert right.sum() >= max(fewest_rows, 0.95 * len(right))
    assert result.verdict.edges_hz[-1] >= band_hz[1]
    assert [choice.split()[0].strip(":") for choice in done.choices] == [
        "segment_samples",
        "f_max_hz",
        "band_edges_hz",
        "k_max_rad_m",
    ]


def test_the_paper_s_scan_keeps_the_paper_s_settings(tmp_path):
    paper, lines = Settings(), ["spacing_mm,angle_deg,file,sample_rate_hz"]
    for seed, (r, a) in enumerate(product(paper.layout.spacings_mm, paper.layout.angles_deg)):
        np.save(tmp_path / f"{seed}.npy", recorded([0, r], 20_000, 1e8, (1e5, 8e6), 1e4, seed))
        lines.append(f"{r},{a},{seed}.npy,1e8")
    (tmp_path / "m.csv").write_text("\n".join(lines), encoding="utf-8")
    run = import_manifest(tmp_path / "m.csv", tmp_path / "paper").run
    assert run.description.settings.analysis == paper.analysis


@settings(max_examples=25, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([1e-6, 0.02, 3, 1e5]),
            st.sampled_from([2, 5, 17, 100, 3000]),
            st.sampled_from([1, 1e3, 1e8, 2.5e8, 1e12]),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_recordings_get_valid_settings(tmp_path_factory, rows):
    run = import_pairs(tmp_path_factory.mktemp("any"), rows, (0, 1e12), 1e9).run
    assert run.description.settings.analysis.f_max_hz <= rows[0][2] / 2


def test_a_short_first_capture_does_not_shorten_the_segments(tmp_path):
    rows = [(3, 1000, 1e8), *((spacing, 40_000, 1e8) for spacing in UNEVEN_MM)]
    run = import_pairs(tmp_path, rows, (1e6, 8e6), 2e4).run
    assert run.description.settings.analysis.segment_samples == 2000


def test_even_spacings_get_a_range_without_aliases_whose_assumption_is_repeated(tmp_path):
    rows = [(spacing, 4000, 1e8) for spacing in (110, 130, 170, 190, 230)]
    run = import_pairs(tmp_path, rows, (1e6, 8e6), 2e5).run
    assert 0.97 < run.description.settings.analysis.k_max_rad_m / (np.pi / 0.01) < 1
    assert "assumes that every wave lies within" in " ".join(analyze(run.folder).warnings)
    assert "assumes" not in " ".join(analyze(run.folder, k_max_rad_m=280).warnings)


def test_given_settings_stand_but_signal_that_they_pass_over_is_reported(tmp_path):
    asked = {"f_max_hz": 1e7, "segment_samples": 1000, "k_max_rad_m": 5000}
    rows = [(spacing, 20_000, 1e9) for spacing in UNEVEN_MM]
    done = import_pairs(tmp_path, rows, (2e6, 60e6), 2e5, changes={"analysis": asked})
    assert asked.items() <= done.run.description.settings.analysis.model_dump().items()
    assert "what lies above 10 MHz is not analysed" in done.warnings[0]
    assert len(done.choices) == 1


@pytest.mark.parametrize("f_max_hz", [40e6, 120e6])
def test_the_chosen_bands_follow_another_highest_frequency(tmp_path, f_max_hz):
    rows = [(spacing, 8000, 1e9) for spacing in UNEVEN_MM]
    run = import_pairs(tmp_path, rows, (30e6, 60e6), 2e5).run
    assert analyze(run.folder, f_max_hz=f_max_hz).verdict.edges_hz[-1] == f_max_hz
    assert np.diff(analyze(run.folder, segment_samples=100).verdict.edges_hz).min() >= 2e7


@pytest.mark.parametrize(("captures", "whole"), [(1, False), (2, True)])
def test_a_pulse_is_kept_whole_or_else_reported(tmp_path, captures, whole):
    pulses = np.random.default_rng(0).normal(size=(captures, 2, 2000))
    pulses[..., 600:900] *= 30
    np.savez(tmp_path / "a.npz", u=pulses, dt=1e-8)
    (tmp_path / "m.csv").write_bytes(b"spacing_mm,angle_deg,file\n3,0,a.npz")
    done = import_manifest(tmp_path / "m.csv", tmp_path / "run")
    assert (done.run.description.settings.analysis.segment_samples == 2000) == whole
    assert ("segments that cut it" in done.choices[0]) != whole


def test_mixed_rates_are_analysed_in_their_common_bins(tmp_path):
    rates = 2.5e8, 1e8, 2.5e7, 1e8, 2.5e8, 1.25e8
    rows = [(r, round(4e-4 * rate), rate) for r, rate in zip(UNEVEN_MM, rates, strict=True)]
    run = import_pairs(tmp_path, [*rows, (3, 40_000, 1e8)], (1e6, 8e6), 2e4).run
    result = analyze(run.folder)
    right = right_rows(result, 2e4)
    assert right.sum() >= max(100, 0.95 * len(right))
    assert result.inversion.statistics.segments.tolist() == [20] * 7

    odd = analyze(run.folder, segment_samples=1001, f_max_hz=1e8)
    assert odd.inversion.settings.segment_samples == 1010
    assert 12e6 < odd.inversion.statistics.frequency_hz[-1] < 12.5e6
    assert "Segments last as long as 1,010 samples at 250,000,000 S/s" in " ".join(odd.warnings)


@pytest.mark.parametrize(("other_hz", "cause"), [(1.0001e8, "multiple of"), (2e5, "too short")])
def test_rates_without_common_bins_are_refused_with_the_way_out(tmp_path, other_hz, cause):
    done = import_pairs(tmp_path, [(3, 4000, 1e8), (4, 4000, other_hz)], (0, 8e6), 2e4)
    run = done.run
    assert "rates too unlike" in done.choices[0]
    with pytest.raises(AnalysisError, match=f"{cause} .*--exclude"):
        analyze(run.folder)
    assert analyze(run.folder, exclude=[1]).verdict.configurations == 1
