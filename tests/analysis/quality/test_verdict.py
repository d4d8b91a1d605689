import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.analysis import Advice, Convergence
from probelab.analysis.quality import band_edges_hz
from tests.analysis.plane_waves import inverted, observe, scattered, train

THIRDS_HZ = (0, 1.5e6, 3e6, 4.5e6)


def test_default_bands_are_the_papers_and_one_for_the_bins_above_them():
    edges = band_edges_hz(50e3 * np.arange(1, 201))
    assert edges == (0, 1.6e6, 4.9e6, 6.4e6, 7.4e6, 8.5e6, 10e6)


@given(st.integers(1, 3000), st.floats(1, 1e8))
def test_default_bands_rise_and_cover_every_bin(bins, width_hz):
    edges = np.array(band_edges_hz(width_hz * np.arange(1, bins + 1)))
    assert edges[0] == 0
    assert edges[-1] == pytest.approx(bins * width_hz)
    assert np.all(np.diff(edges) > 0)


def test_each_band_is_judged_on_its_own_bins():
    waves = train(range(29), power=1) + train(range(29, 59), power=0.045)
    verdict = inverted(observe(waves, 90), band_edges_hz=THIRDS_HZ).verdict
    strong, faint, empty = verdict.bands
    assert (strong.state, strong.resolved, strong.advice) == (Convergence.CONVERGED, 29, ())
    assert (faint.state, faint.advice) == (Convergence.NOT_CONVERGED, (Advice.MORE_SEGMENTS,))
    assert (empty.state, empty.no_signal) == (Convergence.NO_SIGNAL, 31)
    assert not verdict.converged


def test_more_segments_bring_a_faint_band_to_converge():
    waves = train(range(29), power=1) + train(range(29, 59), power=0.045)
    assert inverted(observe(waves, 90, segments=800), band_edges_hz=THIRDS_HZ).verdict.converged


@pytest.mark.parametrize(("bins", "state"), [(2, "not converged"), (30, "converged")])
def test_many_bins_that_are_only_just_resolved_make_a_clear_signal_and_a_few_do_not(bins, state):
    waves = train(range(29)) + train(range(29, 29 + bins), k_range=(20_000, 20_300), power=0.075)
    result = inverted(observe(waves, 90, segments=120), band_edges_hz=THIRDS_HZ)
    faint = result.verdict.bands[1]
    assert np.median(result.points.significance[result.points.bin >= 29][:bins]) < 6
    assert (faint.resolved >= bins / 2, faint.state) == (True, state)


def test_waves_too_faint_for_any_one_bin_keep_their_band_from_passing_as_silent():
    waves = train(range(29), power=1) + train(range(29, 59), k_range=(9000, 9600), power=0.02)
    faint = inverted(observe(waves, 90), band_edges_hz=THIRDS_HZ).verdict.bands[1]
    assert faint.resolved <= 1
    assert faint.state == Convergence.NOT_CONVERGED


def test_bins_crowded_with_waves_call_for_finer_bins():
    waves = [wave for seed in range(12) for wave in scattered(range(12), power=5, seed=seed)]
    bands = inverted(observe(waves, 12, segments=400)).verdict.bands
    assert all(band.advice[0] == Advice.FINER_BINS for band in bands)


def test_a_band_beyond_the_bins_has_no_signal():
    verdict = inverted(observe(train(range(10)), 10), band_edges_hz=(1e8, 2e8)).verdict
    assert [band.state for band in verdict.bands] == [Convergence.NO_SIGNAL]
    assert not verdict.converged
